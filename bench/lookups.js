import path from 'node:path';
import { compare } from './support/load.js';
import { CORE, fidOf, logins, lookups, populate, rotator } from './support/population.js';
import { freePort, ROOT, startCantus, startProcess } from './support/processes.js';

const ACTORS = 10_000;
/** More than three threads of Argon2 can do. */
const MAX_LOGIN_RATE = 600;
const share = (part, whole) => `${Math.round(part)} (${Math.round((100 * part) / whole)}%)`;

export async function againstExpress({ seconds }) {
  const cantus = await startCantus((await populate(ACTORS)).dataDir);
  const size = (await (await fetch(`${cantus.url}${CORE}/idcert/actor/${fidOf(0)}`)).text()).length;
  const port = await freePort();
  const express = await startProcess(
    process.execPath,
    [path.join(ROOT, 'bench/peers/express.js'), port, size],
    { port },
  );
  const on = (server) => (duration) => lookups(server.port, ACTORS, { seconds: duration });
  const rates = await compare({ cantus: on(cantus), express: on(express) }, seconds);
  await Promise.all([cantus.stop(), express.stop()]);
  return [
    [`lean Express sending ${size} bytes, a second`, Math.round(rates.express)],
    ['look-ups a second over 10,000 actors', share(rates.cantus, rates.express)],
  ];
}

export async function atScale({ seconds }) {
  const sites = {};
  for (const [name, actors] of Object.entries({ small: ACTORS, large: 10 * ACTORS })) {
    const population = await populate(actors);
    const server = await startCantus(population.dataDir);
    // The first look-up of a certificate in each ten minutes signs its status.
    const cold = await lookups(server.port, actors, { count: actors });
    sites[name] = { ...server, actors, cold: cold.rate, rotate: await rotator(population) };
  }
  const both = (run) =>
    compare({ small: (s) => run(sites.small, s), large: (s) => run(sites.large, s) }, seconds);
  const found = await both((site, duration) => lookups(site.port, site.actors, { seconds: duration }));
  const rotated = await both((site, duration) => site.rotate(site.port, { seconds: duration }));
  await Promise.all([sites.small.stop(), sites.large.stop()]);
  return [
    ['look-ups a second, 10,000 actors and 100,000 certificates', Math.round(found.small)],
    ['look-ups a second, ten times that', share(found.large, found.small)],
    ['the same, each needing a new signature', Math.round(sites.large.cold)],
    ['rotations a second, 10,000 actors and 100,000 certificates', Math.round(rotated.small)],
    ['rotations a second, ten times that', share(rotated.large, rotated.small)],
  ];
}

export async function duringLogins({ seconds }) {
  const cantus = await startCantus((await populate(ACTORS)).dataDir);
  const logIn = await logins(ACTORS / 2, 2 * seconds * MAX_LOGIN_RATE);
  const alone = await logIn(cantus.port, { seconds, connections: 64 });
  const [flood, found] = await Promise.all([
    logIn(cantus.port, { seconds, connections: 64 }),
    lookups(cantus.port, ACTORS, { seconds }, ACTORS / 2),
  ]);
  await cantus.stop();
  return [
    ['logins a second', Math.round(alone.rate)],
    [
      `look-up p99 during a flood of logins (${Math.round(flood.rate)} a second)`,
      `${found.p99.toFixed(1)} ms`,
    ],
  ];
}
