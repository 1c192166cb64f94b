import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/**
 * A loopback relay to the database. It can add `delayMs` to each round trip, count the trips, and stop passing
 * bytes on, as a broken network does.
 */
export async function startRelay(databaseUrl, { delayMs = 0 } = {}) {
  const url = new URL(databaseUrl);
  const { port } = url;
  const sockets = new Set();
  const relay = {
    /** Decides, for each piece that a node sends, whether it and all after it are lost. */
    loses: () => false,
    /** Hears the first piece of each round trip. */
    onTrip: () => undefined,
    cut: () => sockets.forEach((socket) => socket.destroy()),
  };
  const server = createServer((near) => {
    const far = connect(port, '127.0.0.1').setNoDelay();
    let [lost, answered] = [false, true];
    near.setNoDelay().on('data', (data) => {
      if ((lost ||= relay.loses(data, far))) return;
      if (answered) relay.onTrip(data);
      answered = false;
      // All of the delay is on the way there, since timers count in whole milliseconds.
      if (delayMs > 0) setTimeout(() => far.write(data), delayMs);
      else far.write(data);
    });
    far.on('data', (data) => {
      answered = true;
      if (!lost) near.write(data);
    });
    for (const [socket, other] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(socket);
      socket
        .on('error', () => undefined)
        .on('close', () => sockets.delete(socket) && (lost || other.destroy()));
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  url.port = server.address().port;
  return Object.assign(relay, { url: url.href, close: () => (relay.cut(), server.close()) });
}
