import type { Express, Request, Response } from 'express';
import { once } from 'node:events';
import { createServer, IncomingMessage, ServerResponse, STATUS_CODES, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { messageOf, unavailable } from '../errors.js';
import type { Settings } from '../settings/index.js';

const DRAIN_MS = 10_000;

function messageClasses(): {
  IncomingMessage: typeof IncomingMessage;
  ServerResponse: typeof ServerResponse;
} {
  return {
    IncomingMessage: class extends IncomingMessage {
      declare private offersUpgrade: boolean;

      // Node would take an offer of HTTP/2, which Java and `curl --http2` make, for a WebSocket.
      get upgrade(): boolean {
        return (
          this.offersUpgrade &&
          (this.method === 'CONNECT' || this.headers.upgrade?.toLowerCase() === 'websocket')
        );
      }

      set upgrade(offered: boolean) {
        this.offersUpgrade = offered;
      }
    },
    ServerResponse: class extends ServerResponse {} as typeof ServerResponse,
  };
}

/** A bound socket with limits on its clients' time. It answers nothing until it is given the app. */
export class Listener {
  private constructor(
    readonly server: Server,
    readonly port: number,
    /** Where this machine reaches it. */
    readonly url: string,
    private readonly prototypes: { request: IncomingMessage; response: ServerResponse },
  ) {}

  static async open({ host, port }: Settings): Promise<Listener> {
    const classes = messageClasses();
    const server = createServer({
      ...classes,
      // A key trial over many keys travels in a header.
      maxHeaderSize: 64 * 1024,
      headersTimeout: 10_000,
      // For uploads that stream. Other bodies have a much shorter limit of their own.
      requestTimeout: 60 * 60_000,
      keepAliveTimeout: 65_000,
      connectionsCheckingInterval: 2000,
    });
    server.timeout = 90_000;
    server.on('clientError', (error: NodeJS.ErrnoException, socket) => {
      const status =
        error.code === 'HPE_HEADER_OVERFLOW' ? 431 : error.code === 'ERR_HTTP_REQUEST_TIMEOUT' ? 408 : 400;
      refuseSocket(
        socket,
        status,
        'P2_BAD_REQUEST',
        `The request is not valid HTTP, too large or too slow (${error.code}).`,
      );
    });
    try {
      await once(server.listen(port, host.replace(/^\[|\]$/g, '')), 'listening');
    } catch (error) {
      throw unavailable(
        'CANNOT_LISTEN',
        `Cannot listen on ${host}:${port} (${messageOf(error)}). Check CANTUS_HOST and CANTUS_PORT.`,
      );
    }
    const bound = server.address() as AddressInfo;
    const address = { '0.0.0.0': '127.0.0.1', '::': '::1' }[bound.address] ?? bound.address;
    const url = `http://${address.includes(':') ? `[${address}]` : address}:${bound.port}`;
    const prototypes = {
      request: classes.IncomingMessage.prototype,
      response: classes.ServerResponse.prototype,
    };
    return new Listener(server, bound.port, url, prototypes);
  }

  /** Express swaps the prototypes of each request, which is slow, unless they are already its own. */
  serve(app: Express): void {
    app.request = Object.setPrototypeOf(this.prototypes.request, app.request) as Request;
    app.response = Object.setPrototypeOf(this.prototypes.response, app.response) as Response;
    this.server.on('request', app);
  }

  /** Takes no new connections, lets running requests finish, and then cuts off what is left. */
  async drain(): Promise<void> {
    const closed = new Promise((resolve) => this.server.close(resolve));
    const idle = setInterval(() => this.server.closeIdleConnections(), 50);
    const deadline = setTimeout(() => this.server.closeAllConnections(), DRAIN_MS);
    await closed;
    clearInterval(idle);
    clearTimeout(deadline);
  }
}

/** Answers on a socket that has no response object, and closes it. */
export function refuseSocket(
  socket: Duplex,
  status: number,
  errcode: string,
  error: string,
  retryAfter?: number,
): void {
  if (!socket.writable) return void socket.destroy();
  const body = JSON.stringify({ errcode, error });
  const lines = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    'Content-Type: application/json',
    `Content-Length: ${Buffer.byteLength(body)}`,
    'Connection: close',
    ...(retryAfter === undefined ? [] : [`Retry-After: ${retryAfter}`]),
  ];
  socket.end(`${lines.join('\r\n')}\r\n\r\n${body}`, () => socket.destroy());
}
