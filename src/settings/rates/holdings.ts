import { rate } from './notation.js';

export const holdingsRates = {
  messageBatches: rate('batches of messages', '2000 + 600/min'),
};
