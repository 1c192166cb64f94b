import { setTimeout as sleep } from 'node:timers/promises';
import { startRelay } from '../test/postgres/relay.js';
import { stepCa } from './peers/go-authorities.js';
import { compare } from './support/load.js';
import { lookups, populate, rotator } from './support/population.js';
import { roundTripTime, withPostgres } from './support/postgres.js';
import { startCantus } from './support/processes.js';

const ACTORS = 10_000;
const CLIENTS = 64;
const CLIENTS_FOR_NODE = 8;
const times = (rate, other, name) => `${Math.round(rate)} (${(rate / other).toFixed(2)}× ${name})`;
const stopAll = (servers) => Promise.all(servers.map(({ stop }) => stop()));

async function nearby(postgres, population, seconds) {
  const copy = await postgres.copyOf(population);
  const away = await postgres.away(copy.url, 2);
  const step = await stepCa(await postgres.away(await postgres.newDatabase(), 2), CLIENTS);
  const servers = [await startCantus(population.dataDir), await copy.start(), await copy.start(away)];
  const [onSqlite, onPostgres] = [
    await rotator(population, ACTORS, CLIENTS),
    await rotator(copy, ACTORS, CLIENTS),
  ];
  const rates = await compare(
    {
      sqlite: (duration) => onSqlite(servers[0].port, { seconds: duration }),
      loopback: (duration) => onPostgres(servers[1].port, { seconds: duration }),
      away: (duration) => onPostgres(servers[2].port, { seconds: duration }),
      step: step.run,
    },
    seconds,
  );
  const found = await compare(
    { rate: (duration) => lookups(servers[1].port, ACTORS, { seconds: duration }) },
    seconds / 4,
  );
  await stopAll([...servers, step]);
  return [
    ['rotations a second on SQLite, 64 clients', Math.round(rates.sqlite)],
    ['on PostgreSQL over loopback', times(rates.loopback, rates.sqlite, 'SQLite')],
    [
      `on PostgreSQL 2 ms away (${(await roundTripTime(away)).toFixed(1)} ms measured)`,
      times(rates.away, rates.loopback, 'loopback'),
    ],
    ['step-ca there', `${Math.round(rates.step)} (Cantus: ${(rates.away / rates.step).toFixed(2)}×)`],
    ['look-ups a second on PostgreSQL over loopback', Math.round(found.rate)],
  ];
}

async function far(postgres, copy, seconds) {
  const away = await postgres.away(copy.url, 20);
  const nodes = [await copy.start(away), await copy.start(away)];
  const half = ACTORS / 2;
  // The second node's clients take the upper half of the actors, so that no two use one token.
  const rotators = [
    await rotator(copy, half, CLIENTS_FOR_NODE),
    await rotator(copy, half, CLIENTS_FOR_NODE, half),
  ];
  const on = (count) => async (duration) => {
    const runs = await Promise.all(
      nodes.slice(0, count).map(({ port }, at) => rotators[at](port, { seconds: duration })),
    );
    return { rate: runs.reduce((sum, { rate }) => sum + rate, 0) };
  };
  const { two, one } = await compare({ two: on(2), one: on(1) }, seconds);
  await stopAll(nodes);
  return [
    ['rotations a second 20 ms away, one node with 8 clients', Math.round(one)],
    ['two such nodes', times(two, one, 'one')],
  ];
}

async function roundTrips(copy) {
  const relay = await startRelay(copy.url);
  const node = await copy.start(relay.url);
  const rotate = await rotator(copy, ACTORS, 1);
  async function medianTrips(act) {
    const counts = [];
    while (counts.length < 21) {
      await sleep(50);
      let trips = 0;
      relay.onTrip = () => trips++;
      await act();
      counts.push(trips);
    }
    return counts.sort((a, b) => a - b)[10];
  }
  const rows = [
    [
      'round trips before a lone rotation is answered',
      await medianTrips(() => rotate(node.port, { count: 1 })),
    ],
    [
      'before a look-up is',
      await medianTrips(() => lookups(node.port, ACTORS, { count: 1, connections: 1 })),
    ],
  ];
  await node.stop();
  relay.close();
  return rows;
}

export function onPostgres({ seconds }) {
  return withPostgres(async (postgres) => {
    const population = await populate(ACTORS);
    const copy = await postgres.copyOf(population);
    return [
      ...(await nearby(postgres, population, seconds)),
      ...(await far(postgres, copy, seconds)),
      ...(await roundTrips(copy)),
    ];
  });
}
