import type { Site } from '../../http/pipeline/part.js';
import type { Homeservers } from '../homeservers.js';
import type { OwnKeys } from '../keys/own-keys.js';
import { Mailer } from '../../mail/mailer.js';
import { RemovalNotices } from '../../mail/removal-notices.js';
import { SendingLimits } from '../../mail/sending-limits.js';
import { SmsGateway } from '../../mail/sms-gateway.js';
import { Templates } from '../../mail/templates.js';
import { IdentityAccounts } from './accounts.js';
import { ActorAddresses } from '../../core/accounts/addresses.js';
import { Bindings } from './bindings.js';
import { Invites } from './invites.js';
import { Lookups } from './lookups.js';
import { Onbind } from './onbind.js';
import { Validations } from '../../core/accounts/address-validations.js';

/** The identity service's rules, each part handed the others that it needs. */
export class IdentityService {
  /** The public URL of each version of the API. */
  readonly urls: { v1: string; v2: string };
  readonly templates: Templates;
  readonly accounts: IdentityAccounts;
  readonly validations: Validations;
  readonly lookups: Lookups;
  readonly invites: Invites;
  readonly onbind: Onbind;
  readonly bindings: Bindings;
  readonly actorAddresses: ActorAddresses;

  constructor(
    { home, publicUrl }: Site,
    homeservers: Homeservers,
    readonly keys: OwnKeys,
  ) {
    const { context } = home;
    this.urls = { v1: `${publicUrl}/_matrix/identity/api/v1`, v2: `${publicUrl}/_matrix/identity/v2` };
    this.templates = new Templates(context);
    const mailer = new Mailer(context, this.templates);
    const limits = new SendingLimits(context.limiter);
    const notices = new RemovalNotices(context, mailer, limits);

    this.accounts = new IdentityAccounts(context, homeservers);
    this.validations = new Validations(context, {
      mailer,
      limits,
      sms: new SmsGateway(context, home.outbound),
    });
    this.lookups = new Lookups(context);
    this.invites = new Invites(context, keys, { mailer, limits }, `${this.urls.v1}/sign-ed25519`);
    this.onbind = new Onbind(context, homeservers, keys, this.invites);
    this.bindings = new Bindings(context, this.validations, this.lookups, this.onbind, notices);
    this.actorAddresses = new ActorAddresses(context, this.validations, notices, this.urls.v2);

    home.accounts.onDelete((tx, { id }) => this.actorAddresses.erase(tx, id));
    for (const part of [this.accounts, this.validations, this.invites]) home.upkeep.add(() => part.sweep());
    if (context.settings.matrixIdentity) home.upkeep.add(() => this.onbind.wake());
  }
}
