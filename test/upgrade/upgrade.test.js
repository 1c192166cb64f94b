import { X509Certificate } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import { TOTP } from 'otpauth';
import { describe, expect, test } from 'vitest';
import { csrFor, expectStatus, logIn } from '../support/actors.js';
import { dump, SQLITE } from '../support/dump.js';
import { CORE } from '../support/http.js';
import { cantus, freshEnv, startCantus, tempDir } from '../support/servers.js';
import { answerTo, DATA_SETS, migrationHashes } from './sets.js';

describe.each(readdirSync(DATA_SETS))('the data of %s', (release) => {
  const read = (name) => readFileSync(path.join(DATA_SETS, release, name));
  const expected = JSON.parse(read('expected.json'));

  /** A backup is a database, so it also stands for the data folder that the release left. */
  function unpack() {
    const dir = tempDir();
    writeFileSync(path.join(dir, 'cantus.db'), gunzipSync(read('cantus.backup.gz')));
    return dir;
  }

  async function expectWhole(env) {
    const counts = Object.entries(await dump(env)).map(([name, rows]) => [name, rows.length]);
    expect(Object.fromEntries(counts)).toMatchObject(expected.rows);
    const server = await startCantus(env, { time: { fixed: expected.time, offset: 0 } });
    for (const question of expected.questions)
      expect(await answerTo(server, question), question.path).toMatchObject(question.answer);

    const { fid, sessionId, token } = expected.session;
    const rotated = await server.post(`${CORE}/session/idcert`, {
      token,
      body: await csrFor(fid, sessionId),
    });
    const root = new X509Certificate((await server.get('/ca.pem')).text);
    expect(new X509Certificate(expectStatus(rotated, 201).json.idCert).verify(root.publicKey)).toBe(true);
    server.advance(30);
    const { name, secret } = expected.totp;
    await logIn(server, name, 'upgraded', {
      totp: new TOTP({ secret }).generate({ timestamp: server.now() * 1000 }),
    });
  }

  test('its migrations have not changed', () => {
    const advice =
      'A released migration is never edited: add a new one. Before its release, run node test/upgrade/make.js.';
    expect(migrationHashes(expected.migrations.length), advice).toEqual(expected.migrations);
  });

  test('it opens whole', () => expectWhole({ ...expected.env, ...SQLITE, CANTUS_DATA_DIR: unpack() }));

  test('its backup restores whole', async () => {
    const env = await freshEnv(expected.env);
    const { code, stderr } = await cantus(['restore', path.join(unpack(), 'cantus.db')], { env });
    expect(code, stderr).toBe(0);
    await expectWhole(env);
  });
});
