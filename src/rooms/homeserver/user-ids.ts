/** Homeservers keep names that start with an underscore for application services. */
export const USER_PREFIX = '_cantus_';
/** The service's own user. It is outside the prefix, so it is no actor's. */
export const SERVICE_LOCALPART = '_cantus';

/** Matrix's own escape for a user name. No local name holds `=`, so two names never give the same result. */
export function localpartOf(localName: string): string {
  return USER_PREFIX + localName.replace(/[%+]/g, (sign) => `=${sign.charCodeAt(0).toString(16)}`);
}

export function userIdOf(localName: string, serverName: string): string {
  return `@${localpartOf(localName)}:${serverName}`;
}

/** The name that `localpartOf` turns into this one, if there is one. */
export function localNameOf(localpart: string): string | undefined {
  const name = localpart.slice(USER_PREFIX.length).replaceAll('=25', '%').replaceAll('=2b', '+');
  return /^[a-z0-9._%+-]+$/.test(name) && localpartOf(name) === localpart ? name : undefined;
}
