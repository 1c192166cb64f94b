import { createRequire } from 'node:module';
import { baseUrl, listOf, onOff, optional, secret, setting, text, urlWith } from './kinds.js';
import { addressRange } from './home.js';
import { readTemplates, readTerms } from './matrix-files.js';
import { urlWithLogin } from './places.js';

export interface Mailbox {
  name?: string;
  address: string;
}

function mailbox(value: string): Mailbox {
  const [, name, address = value] = /^"?([^\p{Cc}]*?)"?\s*<(.+)>$/u.exec(value) ?? [];
  if (/^[^\s<>@,"]+@[^\s<>@,"]+$/.test(address)) return { name, address };
  throw new Error('write noreply@example.org or Example <noreply@example.org>');
}

function gatewayUrl(value: string): string {
  if (!new URL(urlWith('https', 'http')(value)).username) return value;
  throw new Error('put the credentials in CANTUS_SMS_AUTHORIZATION');
}

function headerValue(value: string): string {
  if (/^[ -~]+$/.test(value)) return value;
  throw new Error('use one line of ASCII, such as "Bearer …"');
}

function holding(...places: string[]): (value: string) => string {
  return (value) => {
    if (places.every((place) => value.includes(place))) return value;
    throw new Error(`it must hold ${places.join(' and ')}`);
  };
}

export const looksLikeJson = (body: string): boolean => /^[[{]/.test(body);

function gatewayBody(value: string): string {
  const body = holding('{to}', '{text}')(value);
  if (/^[\w.%[\]-]+=.*$/.test(body) && !looksLikeJson(body)) return body;
  try {
    JSON.parse(body);
  } catch {
    throw new Error(
      'it is not valid JSON, as {"to":"{to}","text":"{text}"} is, nor a form, as To={to}&Body={text} is',
    );
  }
  return body;
}

function country(code: string): string {
  const phones = createRequire(import.meta.url)(
    'libphonenumber-js/min',
  ) as typeof import('libphonenumber-js/min');
  if (phones.isSupportedCountry(code.toUpperCase())) return code.toUpperCase();
  throw new Error(`${code} is no country's code: list them as in DE,FR,GB`);
}

function origin(value: string): string {
  const url = new URL(baseUrl(value));
  if (url.pathname === '/') return url.origin;
  throw new Error('list origins with no path, such as https://chat.example.org');
}

function homeserver(name: string): string {
  if (/^(\[[\da-f:.]+\]|[a-z\d.-]+)(:\d{1,5})?$/i.test(name)) return name.toLowerCase();
  throw new Error('list server names as user IDs end in them, such as example.org,example.net:8448');
}

function roomId(id: string): string {
  if (/^!\S+$/.test(id)) return id;
  throw new Error('list room IDs, such as !abc:example.org');
}

/** One on each line, as Sydent has them, lets a keyword hold a comma. */
function keywords(value: string): string[] {
  return value.includes('\n') ? value.split(/\s*\n\s*/) : listOf(text)(value);
}

export const matrixSettings = {
  matrixKeys: setting("publish this server's Matrix keys: on or off", onOff, true),
  matrixNotary: setting("vouch for other servers' Matrix keys: on or off", onOff, true),
  matrixIdentity: setting('serve the Matrix identity service: on or off', onOff, true),
  matrixIdentityV1: setting('serve identity API v1 at all: on or off', onOff, true),
  matrixIdentityFullV1: setting('let anyone bind, look up and invite through identity API v1', onOff, false),
  matrixAllowedHomeservers: setting(
    'the only homeservers whose users may use the identity service',
    listOf(homeserver),
    [],
  ),
  matrixDelegatingHomeservers: setting(
    'addresses or ranges of homeservers that may ask for many messages',
    listOf(addressRange),
    [],
  ),
  matrixInviteBlockedHomeservers: setting(
    'homeservers whose users may not invite by mail',
    listOf(homeserver),
    [],
  ),
  matrixInviteBlockedRooms: setting('rooms to which nobody is invited by mail', listOf(roomId), []),
  matrixInviteBlockedKeywords: setting('texts that no invite by mail may hold', keywords, []),
  matrixTerms: setting('a YAML file of policies that Matrix users must accept', readTerms, []),
  matrixTemplates: setting('a folder of templates, with a folder for each brand', readTemplates, new Map()),
  matrixDefaultBrand: optional('the brand of a request that names no known one', text),
  matrixNextLinkOrigins: setting('further origins to which next_link may lead', listOf(origin), []),
  matrixWebClient: setting('the web client that invite mails link to', baseUrl, 'https://app.element.io'),
  matrixInviteSubject: setting(
    'the subject of an invite to a room',
    text,
    '%(sender_display_name)s invites you to a room',
  ),
  matrixSpaceInviteSubject: setting(
    'the subject of an invite to a space',
    text,
    '%(sender_display_name)s invites you to a space',
  ),
  smtpUrl: secret(
    optional('outgoing mail: smtp:// or smtps://user:password@host:port', urlWithLogin('smtp', 'smtps')),
  ),
  mailFrom: optional('the sender of mail; noreply at the domain unless given', mailbox),
  smsUrl: secret(optional('the HTTP gateway to which each SMS is posted', gatewayUrl)),
  smsAuthorization: secret(optional("the Authorization header of the gateway's requests", headerValue)),
  smsBody: secret(
    setting("the JSON or form body of the gateway's requests", gatewayBody, '{"to":"{to}","text":"{text}"}'),
  ),
  smsTemplate: setting('the text of an SMS', holding('{token}'), 'Your validation code is {token}'),
  smsCountries: optional('the only countries to which an SMS may go', listOf(country)),
};
