import { rate } from './notation.js';

export const mailRates = {
  mailForUser: rate('messages on your behalf', '20 + 1/min'),
  mailFromAddress: rate('messages asked for from this address', '100 + 5/min'),
  mailFromHomeserver: rate('messages asked for by this homeserver', '1000 + 100/min'),
  mailToRecipient: rate('messages to this recipient', '5 + 6/hour'),
};
