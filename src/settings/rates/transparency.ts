import { rate } from './notation.js';

export const transparencyRates = {
  logProofs: rate('proofs of the log for this address', '1000 + 3000/min'),
  logComparisons: rate('comparisons of checkpoints for this actor', '30 + 10/min'),
};
