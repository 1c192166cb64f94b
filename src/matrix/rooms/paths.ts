import { invalid, notFound, type CantusError } from '../../base/errors.js';

/** A proxy before the homeserver may decode a path and then resolve its dots, which would lead anywhere. */
export function refuseDots(part: string): string {
  if (!/(^|[/\\])\.\.?($|[/\\;])/.test(part)) return part;
  throw invalid('INVALID_PATH', 'No part of a path may be "." or "..".');
}

export function pathOf(segments: string[]): string {
  return segments.map((segment) => `/${encodeURIComponent(refuseDots(segment))}`).join('');
}

/**
 * The client routes that go to the homeserver, by the segments that they start with; `*` is any one segment.
 * Logins, devices and cross-signing keys have routes of their own, since their bodies may hold a password.
 */
const STABLE = [
  'account/3pid/bind',
  'account/3pid/unbind',
  'account/whoami',
  'capabilities',
  'createRoom',
  'directory/list/room',
  'directory/room',
  'events',
  'initialSync',
  'join',
  'joined_rooms',
  'keys/changes',
  'keys/claim',
  'keys/query',
  'keys/signatures/upload',
  'keys/upload',
  'knock',
  'notifications',
  'presence',
  'profile',
  'publicRooms',
  'pushers',
  'pushrules',
  'room_keys',
  'rooms',
  'search',
  'sendToDevice',
  'sync',
  'thirdparty',
  'user/*/account_data',
  'user/*/filter',
  'user/*/openid',
  'user/*/rooms',
  'user_directory',
  'users/*/report',
  'voip/turnServer',
];
const SUMMARIES = ['v1/room_summary', 'unstable/im.nheko.summary'];
const underBoth = (routes: string[]): string[] => routes.flatMap((route) => [`r0/${route}`, `v3/${route}`]);

const PASSED = [...underBoth(STABLE), 'v1/mutual_rooms', 'v1/rooms', ...SUMMARIES];
/** A GET of these needs no token, unless the homeserver wants one. */
const PUBLIC = [...underBoth(['directory', 'profile', 'publicRooms']), ...SUMMARIES];

export const matcher = (routes: string[]): ((segments: string[]) => boolean) => {
  const patterns = routes.map((route) => route.split('/'));
  return (segments) =>
    patterns.some((pattern) => pattern.every((part, index) => part === '*' || part === segments[index]));
};
const isPassed = matcher(PASSED);

export const isPublic = matcher(PUBLIC);

/** The other routes of the specification, and why each is not served. */
const REFUSED = [
  {
    matches: matcher(['*/register']),
    reason: "Accounts are made on this server's own page, and not through Matrix.",
  },
  {
    matches: matcher(['*/account/password', '*/account/deactivate', '*/account/3pid']),
    reason: 'A Matrix login cannot change the account. Use the account page of this server.',
  },
  {
    matches: matcher(['*/login/get_token']),
    reason: 'Each device logs in with the password, or by single sign-on.',
  },
  {
    matches: matcher(['*/refresh']),
    reason: 'A token lasts while it is used, so there are no refresh tokens.',
  },
  {
    matches: matcher(['*/auth_metadata']),
    reason: 'Matrix clients log in with /login here, and not with OAuth.',
  },
  {
    matches: matcher(['*/admin', '*/appservice', '*/directory/list/appservice']),
    reason: "The homeserver's administration and application services cannot be reached through Cantus.",
  },
];

export function unknownRoute(reason = 'Cantus does not pass this route to the homeserver.'): CantusError {
  return notFound('UNKNOWN_ROUTE', reason);
}

/** The decoded segments of a path after `/_matrix/client` or `/_matrix/media`. */
export function segmentsOf(path: string): string[] {
  const segments = path.split('/').slice(3).map(decodeURIComponent).map(refuseDots);
  // A proxy may merge two slashes, so only the last segment, such as a state key, may be empty.
  if (segments.slice(0, -1).includes('')) throw unknownRoute();
  return segments;
}

export function requirePassed(segments: string[]): void {
  if (!isPassed(segments)) throw unknownRoute(REFUSED.find(({ matches }) => matches(segments))?.reason);
}
