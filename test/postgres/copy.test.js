import path from 'node:path';
import { expect, test } from 'vitest';
import { writeMeta } from '../../src/store/meta.js';
import { logIn, signUp } from '../support/actors.js';
import { dump, sql, SQLITE } from '../support/dump.js';
import { CORE } from '../support/http.js';
import { cantus, freshEnv, startCantus, tempDir } from '../support/servers.js';
import './support.js';

test('db copy moves everything to PostgreSQL, and a backup brings it back to SQLite', async () => {
  const server = await startCantus(SQLITE);
  const alice = await (await signUp(server)).rotate();
  await server.get(`${CORE}/session/auth`);
  // Several pages by count and by size, and text that PostgreSQL does not take as it is.
  await server.home.context.store.write(async (tx) => {
    await sql(tx, 'delete from challenges');
    for (let count = 0; count < 2500; count++) await writeMeta(tx, `small ${count}`, 'a\0b\ufdd00 é🎵');
    for (let count = 0; count < 3; count++) await writeMeta(tx, `large ${count}`, 'x'.repeat(3_000_000));
  });
  const { CANTUS_DATABASE_URL } = await freshEnv();
  const copy = () => server.cli(['db', 'copy'], { env: { CANTUS_DATABASE_URL } });
  expect(await copy()).toMatchObject({ code: 4, stderr: expect.stringContaining('Stop the server first') });
  await server.stop();
  expect(await server.cli(['db', 'copy'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('CANTUS_DATABASE_URL'),
  });
  expect(await copy()).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/CANTUS_MASTER_SECRET_FILE=[^]*move .*cantus.db away/),
  });
  expect(await copy()).toMatchObject({ code: 4, stderr: expect.stringContaining('never overwrites') });
  const original = await dump(server.env);
  expect(await dump({ CANTUS_DATABASE_URL })).toEqual(original);

  const secret = { CANTUS_MASTER_SECRET_FILE: path.join(server.env.CANTUS_DATA_DIR, 'master.secret') };
  const backup = (await cantus(['backup', tempDir()], { env: { CANTUS_DATABASE_URL } })).stdout.trim();
  const back = { ...secret, CANTUS_DATA_DIR: tempDir() };
  expect((await cantus(['restore', backup, '--continue-log'], { env: back })).code).toBe(0);
  // A backup adds one row: its own time.
  const restored = await dump(back);
  const record = restored.meta.find((row) => row.includes('"last_backup_at"'));
  expect(restored).toEqual({ ...original, meta: [...original.meta, record].sort() });

  await server.restart({ CANTUS_DATABASE_URL, ...secret });
  await alice.rotate();
  await logIn(server, 'alice', 'phone');
  await server.get(`${CORE}/session/auth`);
  const { store } = server.home.context;
  expect(await sql(store.read, 'select id from challenges')).toEqual([{ id: 2 }]);
  await expect(store.write((tx) => sql(tx, 'update sessions set actor_id = 999'))).rejects.toThrow(
    'foreign key',
  );
  await expect(store.write((tx) => sql(tx, 'delete from audit'))).rejects.toThrow('append-only');
});
