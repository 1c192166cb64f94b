import { Discovery } from '../federation/discovery.js';
import { ForeignCertificates } from '../federation/foreign-certificates.js';
import { Outbound } from '../federation/outbound.js';
import { Abuse } from './abuse.js';
import { Accounts } from './accounts.js';
import { Administration } from './administration.js';
import { Assertions } from './assertions.js';
import { Authority } from './authority.js';
import type { Context } from './context.js';
import { Directory } from './directory.js';
import { EventFeed } from './events.js';
import { Factors } from './factors.js';
import { Guesses } from './guesses.js';
import { Inbox } from './inbox.js';
import { KeyBackups } from './key-backups.js';
import { Passwords } from './passwords.js';
import { Services } from './services.js';
import { Sessions } from './sessions.js';
import { Tokens } from './tokens.js';
import { Trials } from './trials.js';
import { Upkeep } from './upkeep.js';
import { Visitors } from './visitors.js';

/** The home server's rules, each part handed the others that it needs. */
export class Home {
  readonly outbound: Outbound;
  readonly discovery: Discovery;
  readonly feed: EventFeed;
  readonly upkeep: Upkeep;
  readonly authority: Authority;
  readonly accounts: Accounts;
  readonly factors: Factors;
  readonly sessions: Sessions;
  readonly directory: Directory;
  readonly trials: Trials;
  readonly visitors: Visitors;
  readonly tokens: Tokens;
  readonly inbox: Inbox;
  readonly keyBackups: KeyBackups;
  readonly services: Services;
  readonly assertions: Assertions;
  readonly abuse: Abuse;
  readonly administration: Administration;

  constructor(readonly context: Context) {
    const passwords = new Passwords();
    this.outbound = new Outbound(context.settings.peers);
    this.discovery = new Discovery(this.outbound, context.clock);
    const foreign = new ForeignCertificates(this.outbound, this.discovery, context.clock);

    this.feed = new EventFeed(context);
    this.authority = new Authority(context);
    this.accounts = new Accounts(context, passwords);
    this.factors = new Factors(context, passwords, new Guesses(context));
    this.sessions = new Sessions(context, this.authority, this.factors);
    this.directory = new Directory(context, this.accounts, this.authority, foreign);
    this.trials = new Trials(context, this.directory);
    this.visitors = new Visitors(context, this.directory, this.trials);
    this.tokens = new Tokens(context, this.visitors, this.feed);
    this.inbox = new Inbox(context, this.authority, this.directory, this.sessions, this.visitors);
    this.keyBackups = new KeyBackups(context, this.factors);
    this.services = new Services(context, this.accounts, this.factors);
    this.assertions = new Assertions(context, this.authority);
    this.abuse = new Abuse(context, this.trials);
    this.administration = new Administration(context, this.accounts, this.authority, this.factors, passwords);

    this.upkeep = new Upkeep(context);
    this.upkeep.add(() => this.authority.ensureRoot());
    this.upkeep.add(() => this.discovery.sweep());
    this.upkeep.add(() => foreign.sweep());
  }

  async close(): Promise<void> {
    await this.upkeep.stop();
    await this.outbound.close();
    await this.context.store.close();
  }
}
