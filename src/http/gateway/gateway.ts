import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import type { Parts } from '../../core/home.js';
import { CantusError, notFound, rateLimited, unavailable } from '../../base/errors.js';
import { Close } from '../../pki/gateway-codes.js';
import type { Limiter } from '../../base/rate-limit.js';
import { clientAddress } from '../pipeline/address.js';
import { STATUS } from '../pipeline/reply.js';
import { refuseSocket } from '../listener.js';
import { CORE, DIALECTS } from '../p2/wire.js';
import { Connection } from './connection.js';

const MAX_MESSAGE_BYTES = 16 * 1024;
const MAX_CONNECTIONS = 20_000;
const MAX_PER_ADDRESS = 256;

/** The WebSocket gateway (polyproto, section 3.2): admits connections, and closes them all at the end. */
export class Gateway {
  private readonly sockets = new WebSocketServer({
    noServer: true,
    maxPayload: MAX_MESSAGE_BYTES,
    clientTracking: false,
  });
  private readonly connections = new Set<Connection>();
  private readonly perAddress = new Map<string, number>();
  private readonly limitConnections: Limiter;
  private readonly limitMessages: Limiter;
  private opened = 0;
  private closing = false;

  constructor(private readonly home: Parts<'feed' | 'sessionEvents' | 'tokens' | 'visitors'>) {
    this.limitConnections = home.context.limiter('gatewayConnections');
    this.limitMessages = home.context.limiter('gatewayMessages');
  }

  get size(): number {
    return this.connections.size;
  }

  upgrade(req: IncomingMessage, socket: Duplex, head: Buffer): void {
    socket.on('error', () => socket.destroy());
    const [path = '', query] = (req.url ?? '').split('?');
    const address = clientAddress(req, this.home.context.settings.trustedProxies);
    try {
      this.admit(path, address);
    } catch (error) {
      const { kind, code, message, details } = error as CantusError;
      return refuseSocket(socket, STATUS[kind], `P2_${code}`, message, details.retryAfter);
    }
    const dialect = DIALECTS.find((name) => name === new URLSearchParams(query).get('dialect')) ?? 'beta';
    this.sockets.handleUpgrade(req, socket, head, (webSocket) => {
      const key = String(this.opened++);
      const connection = new Connection(webSocket, this.home, dialect, () => this.limitMessages(key));
      this.connections.add(connection);
      this.count(address, 1);
      void connection.finished.then(() => {
        this.connections.delete(connection);
        this.count(address, -1);
      });
    });
  }

  async close(): Promise<void> {
    this.closing = true;
    for (const connection of this.connections)
      connection.close(Close.goingAway, 'The server is stopping. Resume shortly.');
    await Promise.all([...this.connections].map(({ finished }) => finished));
  }

  private admit(path: string, address: string): void {
    if (path.replace(/\/$/, '') !== `${CORE}/gateway`) {
      throw notFound('UNKNOWN_ROUTE', `The only upgrade here is to a WebSocket at ${CORE}/gateway.`);
    }
    if (this.closing || this.connections.size >= MAX_CONNECTIONS) {
      throw unavailable('BUSY', 'The gateway takes no more connections just now.', { retryAfter: 10 });
    }
    this.limitConnections(address);
    if (this.home.context.settings.rateLimit && (this.perAddress.get(address) ?? 0) >= MAX_PER_ADDRESS) {
      throw rateLimited('Too many open gateway connections from this address.', 10);
    }
  }

  private count(address: string, change: number): void {
    const open = (this.perAddress.get(address) ?? 0) + change;
    if (open === 0) this.perAddress.delete(address);
    else this.perAddress.set(address, open);
  }
}
