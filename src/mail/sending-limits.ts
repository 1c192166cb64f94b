import { domainToASCII } from 'node:url';
import type { Limiter, LimiterFactory } from '../base/rate-limit.js';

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
    this.byCaller = limiter({ what: 'messages on your behalf', burst: 20, perMinute: 1 });
    // A homeserver speaks for many users, and can invent as many as it likes.
    this.byNetwork = limiter({ what: 'messages asked for from this address', burst: 100, perMinute: 5 });
    this.byRecipient = limiter({ what: 'messages to this recipient', burst: 5, perMinute: 0.1 });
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
