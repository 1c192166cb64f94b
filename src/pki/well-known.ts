import { isRecord } from '../base/json.js';

/** The URL ending in `/.p2/core/v1` that a `.well-known/polyproto-core` document names, if it names one. */
export function apiFromWellKnown(document: unknown): string | undefined {
  if (!isRecord(document) || typeof document.api !== 'string' || document.api.length > 2048) return undefined;
  // The specification's own example has no scheme.
  const address = /^https?:\/\//i.test(document.api) ? document.api : `https://${document.api}`;
  if (!URL.canParse(address)) return undefined;
  const { origin, pathname } = new URL(address);
  return `${origin}${pathname.replace(/(\/\.p2\/core(\/v1)?)?\/?$/, '')}/.p2/core/v1`;
}
