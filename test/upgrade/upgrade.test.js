import { readdirSync } from 'node:fs';
import path from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { keysOf, proved } from '../core/transparency/support.js';
import { dump, SQLITE } from '../support/dump.js';
import { startWithStandIn } from '../support/rooms.js';
import { cantus, freshEnv, listen, startCantus } from '../support/servers.js';
import { USES } from './credentials.js';
import { answerTo, DATA_SETS, fileOf, migrationHashes, unpackBackup } from './sets.js';

const SETS = readdirSync(DATA_SETS).map((release) => [release, JSON.parse(fileOf(release, 'expected.json'))]);

/** At the set's own time, with a new homeserver, and with the other servers that it knew out of order. */
async function serve(env, { time, matrixToken }) {
  // The OpenID provider reads the system's clock.
  vi.setSystemTime(time * 1000);
  onTestFinished(() => void vi.useRealTimers());
  const { url } = await listen((_, res) => res.writeHead(503).end());
  const rooms = matrixToken && { CANTUS_MATRIX_UPSTREAM: (await startWithStandIn()).upstream.url };
  const peers = { CANTUS_PEERS: `hs.test=${url},abroad.test=${url}` };
  return startCantus({ ...env, ...rooms, ...peers }, { time: { fixed: time, offset: 0 } });
}

describe.each(SETS)('the data of %s', (release, expected) => {
  async function expectWhole(env) {
    const counts = Object.entries(await dump(env)).map(([name, rows]) => [name, rows.length]);
    expect(Object.fromEntries(counts)).toMatchObject(expected.rows);
    const server = await serve(env, expected);
    for (const question of expected.questions)
      expect(await answerTo(server, question), question.path).toMatchObject(question.answer);
    for (const [name, use] of Object.entries(USES)) if (name in expected) await use(server, expected[name]);
  }

  test('its migrations have not changed', () => {
    const advice =
      'A released migration is never edited: add a new one. Before its release, run node test/upgrade/make.js.';
    expect(migrationHashes(expected.migrations.length), advice).toEqual(expected.migrations);
  });

  test('it opens whole', () =>
    expectWhole({ ...expected.env, ...SQLITE, CANTUS_DATA_DIR: unpackBackup(release) }));

  test('its backup restores whole', async () => {
    const env = await freshEnv(expected.env);
    const sameLog = expected.rows.log_head ? ['--continue-log'] : [];
    const file = path.join(unpackBackup(release), 'cantus.db');
    const { code, stderr } = await cantus(['restore', file, ...sameLog], { env });
    expect(code, stderr).toBe(0);
    await expectWhole(env);
  });
});

for (const [release, expected] of SETS.filter(([, { waiting }]) => waiting)) {
  test(`what ${release} restored and never started gets a new log, with the entry that was waiting`, async () => {
    const dir = unpackBackup(release, 'unsettled.backup.gz');
    const server = await serve({ ...expected.env, ...SQLITE, CANTUS_DATA_DIR: dir }, expected);
    await proved(server, expected.waiting);
    expect((await keysOf(server)).log.name).toMatch(/^localhost\/\.p2\/log\/\d+$/);
  });
}
