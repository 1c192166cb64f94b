import { Readable } from 'node:stream';
import { unavailable } from '../../base/errors.js';
import * as matrixDevices from '../../store/rooms/matrix-devices.js';
import * as matrixUsers from '../../store/rooms/matrix-users.js';
import type {
  BackendRequest,
  BackendResponse,
  Requester,
  RoomActor,
  RoomBackend,
  RoomUser,
} from '../backend.js';
import type { Context } from '../../core/context.js';
import { CLIENT, Service } from './service.js';
import { refusesToken, upstreamFault, type Upstream } from './upstream.js';

const TIDY_BATCH = 500;

const deviceName = ({ sessionKind, sessionRow }: matrixDevices.SessionKey): string =>
  `matrix device ${sessionKind} ${sessionRow}`;

/**
 * A Matrix homeserver that has Cantus as an application service. Each session is a device there, with an access
 * token of its own. Acting through the service's token and `user_id` would be simpler, but would give each
 * caller the service's rights, such as deleting any alias, and put all their transaction IDs in one scope.
 */
export class Homeserver implements RoomBackend {
  private readonly service: Service;
  private readonly loggingIn = new Map<string, Promise<string>>();

  constructor(
    private readonly context: Context,
    private readonly upstream: Upstream,
  ) {
    this.service = new Service(context, upstream);
  }

  async client(requester: Requester, request: BackendRequest): Promise<BackendResponse> {
    if (requester === 'anyone') return this.upstream.send([], request);
    if (requester === 'onlooker') return this.service.send(request);
    const sealed = await matrixDevices.tokenOf(this.context.store.read, requester);
    const known = sealed && this.context.vault.open(sealed, deviceName(requester)).toString();
    const first = await this.sendWith(known ?? (await this.logIn(requester)), request);
    if (first) return first;
    const token = await this.logIn(requester);
    if (request.body instanceof Readable) {
      throw unavailable('UPSTREAM_LOGIN_RENEWED', 'Cantus had to log in to the homeserver anew. Try again.', {
        retryAfter: 1,
      });
    }
    const second = await this.sendWith(token, request);
    if (second) return second;
    throw upstreamFault('refuses an access token that it has just issued.');
  }

  federation(authorization: string[], request: BackendRequest): Promise<BackendResponse> {
    return this.upstream.send(authorization, request);
  }

  async enrol(actor: RoomActor): Promise<void> {
    if (!(await matrixUsers.isClaimed(this.context.store.read, actor.actorId)))
      await this.service.register(actor);
  }

  async tidy(signal: AbortSignal): Promise<void> {
    const { store, vault } = this.context;
    for (const device of await matrixDevices.ofEndedSessions(store.read, TIDY_BATCH)) {
      const token = vault.open(device.sealedToken, deviceName(device)).toString();
      const request = { method: 'POST', target: `${CLIENT}/logout`, body: '{}', signal };
      const response = await this.upstream.send([`Bearer ${token}`], request);
      await response.json();
      if ([200, 401].includes(response.status)) await store.write((tx) => matrixDevices.remove(tx, device));
    }
    for (const actor of await matrixUsers.ofDeletedActors(store.read, TIDY_BATCH)) {
      await this.service.deactivate(actor, signal);
      await store.write((tx) => matrixUsers.release(tx, actor.actorId));
    }
  }

  /** Gives nothing if the homeserver has dropped the token. */
  private async sendWith(token: string, request: BackendRequest): Promise<BackendResponse | undefined> {
    const response = await this.upstream.send([`Bearer ${token}`], request);
    return (await refusesToken(response)) ? undefined : response;
  }

  /** A session always gets the same device, so its transactions and keys outlive a token. */
  private logIn(user: RoomUser): Promise<string> {
    const { store, vault } = this.context;
    const name = deviceName(user);
    const work = async (): Promise<string> => {
      await this.service.register(user);
      const token = await this.service.logIn(user, vault.fingerprint(name).slice(0, 16).toUpperCase());
      await store.write((tx) => matrixDevices.put(tx, user, vault.seal(Buffer.from(token), name)));
      return token;
    };
    const login = this.loggingIn.get(name) ?? work().finally(() => this.loggingIn.delete(name));
    this.loggingIn.set(name, login);
    return login;
  }
}
