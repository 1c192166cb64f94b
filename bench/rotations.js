import { cfssl, stepCa } from './peers/go-authorities.js';
import { bareCryptography, peculiar } from './peers/in-process.js';
import { compare } from './support/load.js';
import { csrOf, populate, rotator } from './support/population.js';
import { startCantus } from './support/processes.js';

export async function rotations({ seconds }) {
  const population = await populate(10_000);
  const cantus = await startCantus(population.dataDir);
  const rotate = await rotator(population);
  const peers = {
    'cfssl with SQLite': await cfssl(''),
    'cfssl with SQLite in WAL mode, synchronous=FULL': await cfssl('&_journal_mode=WAL&_sync=FULL'),
    'cfssl with no database': await cfssl(),
    'step-ca': await stepCa(),
  };
  const { Cantus, ...others } = await compare(
    {
      Cantus: (duration) => rotate(cantus.port, { seconds: duration }),
      ...Object.fromEntries(Object.entries(peers).map(([name, { run }]) => [name, run])),
      '@peculiar/x509 in a loop': await peculiar(await csrOf(0, 'laptop')),
      'one verification and one signature': bareCryptography(),
    },
    seconds,
  );
  await Promise.all([cantus, ...Object.values(peers)].map(({ stop }) => stop()));
  return [
    ['session rotations a second', Math.round(Cantus)],
    ...Object.entries(others).map(([name, rate]) => [
      name,
      `${Math.round(rate)} (Cantus: ${(Cantus / rate).toFixed(2)}×)`,
    ]),
  ];
}
