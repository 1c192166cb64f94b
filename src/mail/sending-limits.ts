import { domainToASCII } from 'node:url';
import type { Limiter } from '../base/rate-limit.js';
import type { LimiterFactory } from '../settings/rates/index.js';

/** Who asks for a message to be sent. */
export interface Requester {
  /** The network address. */
  address: string;
  /** A Matrix user or an actor. API v1 has neither. */
  user?: string;
}

type Purpose = 'validation' | 'invite' | 'notice';

export class SendingLimits {
  private readonly byCaller: Limiter;
  private readonly byNetwork: Limiter;
  private readonly byRecipient: Limiter;

  constructor(limiter: LimiterFactory) {
    this.byCaller = limiter('mailForUser');
    // A homeserver speaks for many users, and can invent as many as it likes.
    this.byNetwork = limiter('mailFromAddress');
    this.byRecipient = limiter('mailToRecipient');
  }

  caller({ address, user }: Requester): void {
    this.byCaller(user ?? address);
    this.byNetwork(address);
  }

  /** Each purpose has its own allowance, so that a flood of invites cannot keep an owner from validating. */
  recipient(purpose: Purpose, address: string): void {
    // Most providers deliver every +tag, and some every placing of dots, to one mailbox.
    const [name = '', domain = ''] = address.split('@');
    const mailbox = name.replace(/\+.*|\./g, '');
    // A domain has many spellings too, such as with full-width letters.
    this.byRecipient(`${purpose} ${mailbox}@${domainToASCII(domain) || domain}`);
  }
}
