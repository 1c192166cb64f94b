import { invalid } from '../../base/errors.js';
import { matrixCanonicalJson } from '../signing/canonical-json.js';

/**
 * A homeserver signs each event, so it must fit Matrix's canonical JSON. `json` is valid and of bounded depth. It
 * is parsed anew because our own parser turns a large integer into text.
 */
export function requireSignable(json: string): void {
  try {
    matrixCanonicalJson(JSON.parse(json));
  } catch {
    throw invalid(
      'M_BAD_JSON',
      'An event may hold no fraction, no integer beyond 2^53 - 1 either way, and no half of a surrogate pair.',
    );
  }
}
