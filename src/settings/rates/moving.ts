import { rate } from './notation.js';

export const movingRates = {
  exports: rate('exports', '10 + 6/hour'),
  imports: rate('imports', '30 + 12/hour'),
  redirectRequests: rate('requests for a redirect', '30 + 1/min'),
};
