import { expect, onTestFinished, test } from 'vitest';
import { signUp } from '../support/actors.js';
import { SQLITE } from '../support/dump.js';
import { EXT } from '../support/http.js';
import { deposit } from '../support/moving.js';
import { startCantus } from '../support/servers.js';
import { query } from './support.js';

const SERVER = process.env.TEST_DATABASE_URL;
const SECRET = { CANTUS_MASTER_SECRET: 'a master secret for tests' };

/** The settings for a new database, as a role that has no rights but those that `options` give it. */
async function database(name, options) {
  await query(SERVER, `create role ${name} login password 'for tests'`);
  await query(SERVER, `create database ${name} template template0 locale_provider libc ${options}`);
  onTestFinished(() => query(SERVER, `drop database ${name} with (force)`));
  const url = Object.assign(new URL(SERVER), { username: name, password: 'for tests', pathname: name });
  return { ...SECRET, CANTUS_DATABASE_URL: url.href };
}

test.each([
  ['latin', "owner latin encoding 'LATIN1'", 4, /has the encoding LATIN1.*createdb/],
  ['guest', '', 2, /permission denied for schema public.*must own the database/],
])(
  'the unfit database %s stops a start and a copy, with the way out',
  async (name, options, code, message) => {
    const env = await database(name, options);
    await expect(startCantus(env)).rejects.toThrow(message);
    const source = await startCantus({ ...SQLITE, ...SECRET });
    await source.stop();
    expect(await source.cli(['db', 'copy'], { env })).toMatchObject({
      code,
      stderr: expect.stringMatching(message),
    });
  },
);

test('a role that only owns its database is enough, also with no encoding', async () => {
  const server = await startCantus(await database('plain', "owner plain encoding 'SQL_ASCII'"));
  const content = 'ü 🎵';
  const [id] = await deposit(await signUp(server), [content]);
  expect((await server.get(`${EXT}/messages/${id}`)).json.content).toBe(content);
  expect((await server.cli(['doctor'])).code).toBe(0);
});
