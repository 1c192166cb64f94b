import { DAY } from '../base/clock.js';
import { deadToken, requireLocal } from '../core/sessions/caller.js';
import { emit } from '../core/events/events.js';
import type { Parts } from '../core/home.js';
import { newToken, sha256 } from '../base/vault.js';
import { forbidden } from '../base/errors.js';
import { missingToken, type Member } from './member.js';
import { makeFid } from '../pki/fid.js';
import type { Actor } from '../store/accounts/actors.js';
import * as audit from '../store/administration/audit.js';
import * as gridTokens from '../store/rooms/grid-tokens.js';

/** Tells a Grid token from a session token, which is all hex digits. */
const PREFIX = 'grid_';
const LIFETIME = 60 * DAY;
const MAX_PER_ACTOR = 256;

/** The tokens that open rooms and the Grid. They are kept apart from sessions, so no polyproto route can find one. */
export class RoomTokens {
  constructor(private readonly home: Parts<'factors' | 'tokens' | 'upkeep'>) {
    const { store, clock } = home.context;
    home.upkeep.add(() => store.write((tx) => gridTokens.sweep(tx, clock())));
  }

  /** For an actor whose factors have just been checked. */
  issue(actor: Actor): Promise<string> {
    const { store, clock, domain } = this.home.context;
    const { token, tokenHash } = newToken();
    const fid = makeFid(actor.localName, domain).text;
    return store.writeAbout([fid], async (tx) => {
      await this.home.factors.confirmUnchanged(tx, actor);
      const now = clock();
      await gridTokens.add(tx, { actorId: actor.id, tokenHash, expiresAt: now + LIFETIME }, MAX_PER_ACTOR);
      await audit.record(tx, { at: now, action: 'grid.login', agent: fid, subject: fid });
      return PREFIX + token;
    });
  }

  async end({ sessionKind, sessionRow, fid }: Member): Promise<void> {
    if (sessionKind !== 'grid') {
      throw forbidden(
        'NOT_A_GRID_TOKEN',
        'This is a polyproto session token. End its session with DELETE /.p2/core/v1/session.',
      );
    }
    const { store, clock } = this.home.context;
    await store.writeAbout([fid.text], async (tx) => {
      await gridTokens.remove(tx, sessionRow);
      await audit.record(tx, { at: clock(), action: 'grid.logout', agent: fid.text, subject: fid.text });
      await emit(tx, clock(), fid.text, { type: 'recheck' });
    });
  }

  /** Takes a Grid token, or the session token of a local actor. */
  async authenticate(token: string | undefined): Promise<Member> {
    if (!token) throw missingToken();
    if (token.startsWith(PREFIX)) return this.byHash(sha256(token.slice(PREFIX.length)));
    const session = requireLocal(await this.home.tokens.authenticate(token));
    const { id: sessionRow, actorId, fid } = session;
    const confirm = (): Promise<void> => this.home.tokens.confirm(session);
    return { sessionKind: 'polyproto', sessionRow, actorId, localName: fid.localName, fid, session, confirm };
  }

  private async byHash(tokenHash: Buffer): Promise<Member> {
    const { store, clock, domain, settings } = this.home.context;
    const row = settings.gridIdentity ? await gridTokens.live(store.read, tokenHash, clock()) : undefined;
    if (!row) throw deadToken();
    const { id: sessionRow, actorId, localName } = row;
    const confirm = async (): Promise<void> => void (await this.byHash(tokenHash));
    return { sessionKind: 'grid', sessionRow, actorId, localName, fid: makeFid(localName, domain), confirm };
  }
}
