import type { Site } from '../../http/pipeline/part.js';
import type { Homeservers } from '../homeservers.js';
import type { OwnKeys } from '../keys/own-keys.js';
import type { Templates } from '../../mail/templates.js';
import { IdentityAccounts } from './accounts.js';
import { Bindings } from './bindings.js';
import { Invites } from './invites.js';
import { Lookups } from './lookups.js';
import { Onbind } from './onbind.js';
import type { Validations } from '../../core/accounts/address-validations.js';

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

  constructor(
    { home, publicUrl }: Site<'mail' | 'upkeep' | 'validations'>,
    homeservers: Homeservers,
    readonly keys: OwnKeys,
  ) {
    const { context } = home;
    this.urls = { v1: `${publicUrl}/_matrix/identity/api/v1`, v2: `${publicUrl}/_matrix/identity/v2` };
    const { templates, mailer, limits, notices } = home.mail;
    this.templates = templates;

    this.accounts = new IdentityAccounts(context, homeservers);
    this.validations = home.validations;
    this.lookups = new Lookups(context);
    this.invites = new Invites(context, keys, { mailer, limits }, `${this.urls.v1}/sign-ed25519`);
    this.onbind = new Onbind(context, homeservers, keys, this.invites);
    this.bindings = new Bindings(context, this.validations, this.lookups, this.onbind, notices);

    for (const part of [this.accounts, this.invites]) home.upkeep.add(() => part.sweep());
    if (context.settings.matrixIdentity) home.upkeep.add(() => this.onbind.wake());
  }
}
