import { invalid, quote } from '../../base/errors.js';

const MAX_NAME = 80;
const MAX_URIS = 10;
const MAX_URI_LENGTH = 500;

/** What is known of an application, apart from its secret. */
export interface Details {
  name: string;
  redirectUris: string[];
  postLogoutRedirectUris: string[];
  backchannelLogoutUri?: string;
  /** It runs on its users' devices, where it can keep no secret. */
  public: boolean;
  /** It may ask for a polyproto session. */
  polyproto: boolean;
  algorithm: 'RS256' | 'EdDSA';
}

export type NewDetails = Pick<Details, 'name' | 'redirectUris'> & Partial<Details>;

const isLoopback = ({ hostname }: URL): boolean => ['localhost', '127.0.0.1', '[::1]'].includes(hostname);
const isWeb = ({ protocol }: URL): boolean => protocol === 'https:' || protocol === 'http:';

/** Whether an address stays on the user's device: loopback, or a scheme such as `com.example.app:` (RFC 8252). */
export function staysOnDevice(uri: string): boolean {
  const url = uri.length <= MAX_URI_LENGTH && !uri.includes('#') && URL.parse(uri);
  if (!url || url.username || url.password) return false;
  return url.protocol === 'http:' ? isLoopback(url) : url.protocol.includes('.');
}

/** Such an application may listen on any port, and is allowed anew at each login since anyone can pose as it. */
export const isNative = (details: Details): boolean =>
  details.public && details.redirectUris.every(staysOnDevice);

function checkUri(uri: string, native: boolean, plainHttp: boolean): void {
  const refuse = (fault: string): never => {
    throw invalid('INVALID_APPLICATION', `The address ${quote(uri)} ${fault}.`);
  };
  if (uri.length > MAX_URI_LENGTH) refuse(`is longer than ${MAX_URI_LENGTH} characters`);
  if (/[^\x21-\x7e]/.test(uri))
    refuse('has a space or a character outside ASCII. Write it as a browser sends it');
  if (uri.includes('#')) refuse('has a fragment');
  if (uri.includes('*')) refuse('has a wildcard. Give each address in full');
  if (native && staysOnDevice(uri)) return;
  const url = /^https?:\/\//.test(uri) ? URL.parse(uri) : null;
  if (!url || !isWeb(url))
    return refuse(
      'must start with https:// or http://. A scheme such as com.example.app: is for a public application whose addresses all stay on the device',
    );
  if (url.username || url.password) refuse('has a user name');
  if (url.protocol === 'http:' && !plainHttp && !isLoopback(url)) refuse('must use HTTPS');
  if (native && (url.protocol === 'http:' || isLoopback(url)))
    refuse('does not suit an application on a device');
}

/** `plainHttp` allows http:// beyond loopback, as on a private network. */
export function checkDetails(given: NewDetails, plainHttp: boolean): Details {
  const details: Details = {
    name: given.name.trim(),
    redirectUris: [...new Set(given.redirectUris)],
    postLogoutRedirectUris: [...new Set(given.postLogoutRedirectUris)],
    backchannelLogoutUri: given.backchannelLogoutUri,
    public: given.public ?? false,
    polyproto: given.polyproto ?? false,
    algorithm: given.algorithm ?? 'RS256',
  };
  const { name, redirectUris, postLogoutRedirectUris, backchannelLogoutUri } = details;
  if (!name || name.length > MAX_NAME || /[\p{Cc}\p{Cs}\p{Bidi_Control}]/u.test(name))
    throw invalid(
      'INVALID_APPLICATION',
      `A name has 1 to ${MAX_NAME} characters, and no control characters.`,
    );
  if (redirectUris.length === 0 || Math.max(redirectUris.length, postLogoutRedirectUris.length) > MAX_URIS)
    throw invalid('INVALID_APPLICATION', `Give a redirect address, and at most ${MAX_URIS} of each kind.`);
  for (const uri of [...redirectUris, ...postLogoutRedirectUris]) checkUri(uri, isNative(details), plainHttp);
  if (backchannelLogoutUri !== undefined) checkUri(backchannelLogoutUri, false, plainHttp);
  return details;
}
