import { invalid, quote } from '../base/errors.js';
import type { Medium } from '../store/accounts/actor-addresses.js';

const MAX_EMAIL_BYTES = 254;
const MAX_PHONE_LENGTH = 64;
// RFC 5322's dot-atom with RFC 6531's letters. Nothing in it can end an address in a header or an envelope.
const ATOM = /[\p{L}\p{M}\p{N}!#$%&'*+/=?^_`{|}~-]+/u.source;
const LABEL = /[\p{L}\p{M}\p{N}-]+/u.source;
const EMAIL = new RegExp(`^${ATOM}(\\.${ATOM})*@${LABEL}(\\.${LABEL})*$`, 'u');

/** Unicode's full case folding, which JavaScript lacks. It is lower case but for a few letters. */
export function caseFold(text: string): string {
  return text
    .toLowerCase()
    .replace(/[^\p{ASCII}ı]/gu, (letter) =>
      /\p{Script=Cherokee}/u.test(letter) ? letter.toUpperCase() : letter.toUpperCase().toLowerCase(),
    );
}

/** Marks of direction and spaces of no width, which address books and chat programs put around what is copied. */
const INVISIBLE = /[\p{Cf}\s]/u;

function trimInvisible(text: string): string {
  const isSeen = (char: string): boolean => !INVISIBLE.test(char);
  const chars = [...text];
  return chars.slice(Math.max(0, chars.findIndex(isSeen)), chars.findLastIndex(isSeen) + 1).join('');
}

/** Matrix folds the whole address, but to DNS `ß` and `ς` are letters of their own: `ss` and `σ` name another domain. */
function foldEmail(text: string): string {
  const address = trimInvisible(text);
  const at = address.lastIndexOf('@') + 1;
  const domain = address.slice(at).replaceAll('ẞ', 'ß');
  return caseFold(address.slice(0, at)) + domain.replace(/[^ßς]+/g, caseFold);
}

/** A number as its plain characters, without what only shapes its look. */
function plainNumber(text: string): string {
  return text
    .replace(/\p{Cf}/gu, '')
    .replace(/\s/g, ' ')
    .replace(/[\p{Pd}−]/gu, '-')
    .replaceAll('＋', '+')
    .trim()
    .replace(/^tel: ?/i, '')
    .replace(/^\(\+/, '+(');
}

export function normaliseEmail(text: string): string {
  const address = foldEmail(text);
  if (Buffer.byteLength(address) <= MAX_EMAIL_BYTES && EMAIL.test(address)) return address;
  throw invalid('M_INVALID_EMAIL', `${quote(text)} is not an e-mail address, such as alice@example.org.`);
}

export interface Phone {
  /** E.164 without its plus sign. */
  msisdn: string;
  formatted: string;
  /** ISO 3166-1 alpha-2, where the number tells. */
  country?: string;
}

/** Reads a number as it is dialled from `country`, or else as an international one. */
export async function parsePhone(text: string, country?: string): Promise<Phone> {
  const { isSupportedCountry, parsePhoneNumberFromString } = await import('libphonenumber-js/min');
  const code = country?.toUpperCase() ?? '';
  const defaultCountry = isSupportedCountry(code) ? code : undefined;
  const dialled = country ? plainNumber(text) : plainNumber(text).replace(/^\+?/, '+');
  const number =
    dialled.length <= MAX_PHONE_LENGTH
      ? parsePhoneNumberFromString(dialled, { defaultCountry, extract: false })
      : undefined;
  if (!number?.isPossible() || number.ext) {
    const place = country ? `that can be dialled from ${quote(country)}` : 'with its country code';
    throw invalid('M_INVALID_ADDRESS', `${quote(text)} is not a phone number ${place}.`);
  }
  return {
    msisdn: number.number.slice(1),
    formatted: number.formatInternational(),
    country: number.country ?? number.getPossibleCountries()[0],
  };
}

/** The one form in which an address is stored and compared. Throws an `invalid` error if it is no address. */
export async function normaliseAddress(medium: Medium, address: string): Promise<string> {
  return medium === 'email' ? normaliseEmail(address) : (await parsePhone(address)).msisdn;
}

/** The normal form if the text is an address, and otherwise something that matches none. For searching. */
export function comparableAddress(medium: string, text: string): string {
  return medium === 'msisdn' ? plainNumber(text).replace(/[ +().-]/g, '') : foldEmail(text);
}
