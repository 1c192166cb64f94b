import type { Context } from '../../core/context.js';
import { forbidden } from '../../base/errors.js';
import type { Threepid } from '../../store/accounts/actor-addresses.js';
import * as bindings from '../../store/matrix/bindings.js';
import type { Limiter } from '../../base/rate-limit.js';
import type { RemovalNotices } from '../../mail/removal-notices.js';
import { requireServerOfUser } from '../names.js';
import { associationOf, type Association } from './association.js';
import { lookupHash, type Lookups } from './lookups.js';
import type { Onbind } from './onbind.js';
import {
  addressSubject,
  type SessionKey,
  type Validations,
} from '../../core/accounts/address-validations.js';

/** Who may undo a binding: the owner of the address, or the homeserver that signed the request. */
export type UnbindProof = { session: SessionKey } | { homeserver: string };

/** Which Matrix user each address belongs to. */
export class Bindings {
  private readonly limitBinds: Limiter;

  constructor(
    private readonly context: Context,
    private readonly validations: Validations,
    private readonly lookups: Lookups,
    private readonly onbind: Onbind,
    private readonly notices: RemovalNotices,
  ) {
    // Each one makes this server call a homeserver of the caller's choice.
    this.limitBinds = context.limiter('matrixBindings');
  }

  /** The latest proof wins: an address that was bound to someone else is taken from them. */
  async bind(session: SessionKey, mxid: string): Promise<Association> {
    requireServerOfUser(mxid);
    const { store, clock } = this.context;
    const pepper = await this.lookups.pepper();
    const subjects = [addressSubject(await this.validations.validated(session))];
    const { earlier, binding } = await store.writeAbout(subjects, async (tx) => {
      const { medium, address } = await this.validations.validated(session, tx);
      this.limitBinds(address);
      const earlier = await bindings.byAddress(tx, { medium, address });
      if (earlier) await bindings.remove(tx, earlier.id);
      const row = { medium, address, mxid, lookupHash: lookupHash(medium, address, pepper) };
      return { earlier, binding: await bindings.insert(tx, { ...row, boundAt: clock(), notifyAt: clock() }) };
    });
    this.onbind.wake();
    if (earlier && earlier.mxid !== mxid) await this.notices.send(earlier, earlier.mxid);
    return associationOf(binding);
  }

  /** Does nothing if the address is not bound to that user, and does not say so. */
  async unbind(threepid: Threepid, mxid: string, proof: UnbindProof): Promise<void> {
    const server = requireServerOfUser(mxid);
    if ('homeserver' in proof && proof.homeserver !== server)
      throw forbidden('M_FORBIDDEN', `${proof.homeserver} may not unbind a user of ${server}.`);
    const removed = await this.context.store.writeAbout([addressSubject(threepid)], async (tx) => {
      const proven = 'session' in proof ? await this.validations.validated(proof.session, tx) : threepid;
      if (proven.medium !== threepid.medium || proven.address !== threepid.address)
        throw forbidden('M_FORBIDDEN', 'The session validated another address.');
      const binding = await bindings.byAddress(tx, threepid);
      if (binding?.mxid !== mxid) return false;
      await bindings.remove(tx, binding.id);
      return true;
    });
    if (removed) await this.notices.send(threepid, mxid);
  }
}
