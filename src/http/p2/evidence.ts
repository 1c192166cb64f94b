import { parseJson } from '../../base/json.js';
import type { Evidence } from '../../core/moving/proofs.js';
import type { Caller } from '../../core/sessions/caller.js';
import type { Schemas } from '../../generated/types.js';
import type { Call } from '../pipeline/api.js';
import { namedSchemas } from '../pipeline/named-schemas.js';
import { completionOf, solutionOf } from './wire.js';

const TRIAL_HEADER = 'X-P2-core-keytrial';

type Reader = <C extends Caller>(
  call: Call<unknown, C>,
  inBody?: Schemas['KeyTrialCompletions'],
) => Promise<Evidence<C>>;

/** Reads a request's key trial and second factor. */
export function evidenceReader(): Reader {
  const schemas = namedSchemas();

  return async ({ caller, address, req }, inBody) => {
    const header = req.headers[TRIAL_HEADER.toLowerCase()];
    let given = inBody ?? [];
    if (!inBody && typeof header === 'string') {
      given = (await schemas())(
        'KeyTrialCompletions',
        [parseJson(header, TRIAL_HEADER)].flat(),
        TRIAL_HEADER,
      );
    }
    return { caller, address, completions: given.map(completionOf), solution: solutionOf(req) };
  };
}
