import { invalid, notFound } from '../../base/errors.js';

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
 * All else is refused: accounts, logins and devices belong to Cantus, and administration to the operator.
 */
const STABLE = [
  'account/whoami',
  'capabilities',
  'createRoom',
  'directory/list/room',
  'directory/room',
  'join',
  'joined_rooms',
  'keys/changes',
  'keys/claim',
  'keys/query',
  'keys/upload',
  'knock',
  'presence',
  'profile',
  'publicRooms',
  'pushrules',
  'rooms',
  'search',
  'sendToDevice',
  'sync',
  'user/*/account_data',
  'user/*/filter',
  'user/*/openid',
  'user/*/rooms',
  'user_directory',
];
const SUMMARIES = ['v1/room_summary', 'unstable/im.nheko.summary'];
const underBoth = (routes: string[]): string[] => routes.flatMap((route) => [`r0/${route}`, `v3/${route}`]);

const PASSED = [...underBoth(STABLE), 'v1/rooms', ...SUMMARIES];
/** A GET of these needs no token, unless the homeserver wants one. */
const PUBLIC = [...underBoth(['directory', 'profile', 'publicRooms']), ...SUMMARIES];

const matcher = (routes: string[]): ((segments: string[]) => boolean) => {
  const patterns = routes.map((route) => route.split('/'));
  return (segments) =>
    patterns.some((pattern) => pattern.every((part, index) => part === '*' || part === segments[index]));
};
const isPassed = matcher(PASSED);

export const isPublic = matcher(PUBLIC);

/** The decoded segments of a path after `/_matrix/client`, if it is one that is passed on. */
export function clientSegments(path: string): string[] {
  const segments = path.split('/').slice(3).map(decodeURIComponent).map(refuseDots);
  // A proxy may merge two slashes, so only the last segment, such as a state key, may be empty.
  if (isPassed(segments) && !segments.slice(0, -1).includes('')) return segments;
  throw notFound(
    'UNKNOWN_ROUTE',
    'Cantus does not pass this route to the homeserver. Accounts and sessions are under /.p2 and /identity.',
  );
}
