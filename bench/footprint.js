import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { lookups, populate, rotator } from './support/population.js';
import { newDir, startCantus } from './support/processes.js';
import { openSockets } from './support/sockets.js';

const SOCKETS = 5000;
const median = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];
const megabytes = (value) => `${Math.round(value)} MB`;

async function timeStart(dataDir) {
  const started = performance.now();
  const server = await startCantus(dataDir);
  await (await fetch(`${server.url}/ca.pem`)).text();
  const elapsed = performance.now() - started;
  await server.stop();
  return elapsed;
}

export async function start() {
  const { dataDir } = await populate(10_000);
  const [first, later] = [[], []];
  for (let round = 0; round < 5; round++) {
    first.push(await timeStart(newDir()));
    later.push(await timeStart(dataDir));
  }
  return [
    ['start to first answer', `${Math.round(median(later))} ms`],
    ['the same, making the data', `${Math.round(median(first))} ms`],
  ];
}

export async function memory({ soakMinutes }) {
  const population = await populate(3 * SOCKETS);
  const server = await startCantus(population.dataDir);
  await (await fetch(`${server.url}/ca.pem`)).text();
  await sleep(5000);
  const fresh = server.memory();
  const rotate = await rotator(population, SOCKETS, 2);
  // The first CSR starts the thread that checks them.
  await rotate(server.port, { count: 2 });
  await sleep(30_000);
  const idle = server.memory();

  // A third of the actors rotate, a third hold sockets, and all but the first third are looked up.
  const sockets = await openSockets(server.port, population.tokens.slice(SOCKETS, 2 * SOCKETS));
  const connected = server.memory();
  const samples = [];
  for (let minute = 0; minute < soakMinutes; minute++) {
    await Promise.all([
      rotate(server.port, { seconds: 60 }),
      lookups(server.port, 3 * SOCKETS, { seconds: 60, connections: 8 }, SOCKETS),
    ]);
    samples.push(Math.round(server.memory()));
  }
  const open = sockets.filter(({ readyState }) => readyState === WebSocket.OPEN).length;
  if (open !== SOCKETS) throw new Error(`Only ${open} sockets stayed open.`);
  await server.stop();
  return [
    ['memory, idle after the start', megabytes(fresh)],
    ['memory, idle after the first certificates', megabytes(idle)],
    ['memory with 5,000 gateway connections', megabytes(connected)],
    ['the same under full load, minute by minute', `${samples.join(', ')} MB`],
  ];
}
