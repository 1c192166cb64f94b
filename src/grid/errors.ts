import type { CantusError } from '../base/errors.js';
import type { Reply } from '../http/pipeline/api.js';
import { renderMatrixError } from '../matrix/errors.js';

/** The Grid has Matrix's errors with `G_` for `M_`. A code that starts with `G_` is one of its own. */
export function renderGridError(error: CantusError): Reply {
  const matrix = renderMatrixError(error).json as { errcode: string };
  const errcode = error.code.startsWith('G_') ? error.code : matrix.errcode.replace(/^M_/, 'G_');
  // The Grid has no redirect for an actor who has moved.
  if (error.details.movedTo) return { status: 404, json: { ...matrix, errcode: 'G_NOT_FOUND' } };
  return { json: { ...matrix, errcode } };
}
