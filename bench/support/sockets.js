import { once } from 'node:events';
import { WebSocket } from 'ws';
import { CORE } from './population.js';

/** An identified connection that keeps up its heartbeats. */
async function openSocket(port, token) {
  const socket = new WebSocket(`ws://127.0.0.1:${port}${CORE}/gateway`);
  const send = (op, d) => socket.send(JSON.stringify({ n: 'core', op, d }));
  const [hello] = await once(socket, 'message');
  let last = 0;
  socket.on('message', (data) => (last = JSON.parse(data).s));
  const timer = setInterval(() => send(0, { from: last, to: last }), JSON.parse(hello).d.heartbeat_interval);
  socket.on('close', () => clearInterval(timer));
  send(2, { token });
  send(8, { action: 'subscribe', service: 'core' });
  await once(socket, 'message');
  return socket;
}

export async function openSockets(port, tokens) {
  const sockets = [];
  for (let at = 0; at < tokens.length; at += 100)
    sockets.push(...(await Promise.all(tokens.slice(at, at + 100).map((token) => openSocket(port, token)))));
  return sockets;
}
