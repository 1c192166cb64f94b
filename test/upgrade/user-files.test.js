import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { restore } from '../../src/operations/backup.js';
import { loadSettings } from '../../src/settings/index.js';
import { PASSWORD, signUp } from '../support/actors.js';
import { EXT } from '../support/http.js';
import { unpack } from '../support/moving.js';
import { cantus, freshEnv, startCantus, tempDir } from '../support/servers.js';
import { DATA_SETS, fileOf, USER } from './sets.js';

/** The files and their server, and the command on a clock that is set back to when they were made. */
async function goBackTo(release) {
  const files = unpack(fileOf(release, 'user-files.tar.gz'));
  const offset = files.read('time') - Math.floor(Date.now() / 1000);
  const serverEnv = await freshEnv(USER.serverEnv);
  await restore(loadSettings({ env: serverEnv }), files.file('cantus.db'), { continueLog: true });
  const server = await startCantus(serverEnv, { time: { offset } });
  const session = `${USER.profile}/session.json`;
  files.write(session, { ...files.read(session), url: server.url });

  const device =
    (folder) =>
    async (line, ...input) => {
      const env = {
        CANTUS_CLIENT_DIR: folder,
        CANTUS_PEERS: `localhost=${server.url}`,
        NODE_OPTIONS: `--import=data:text/javascript,Date.now=(now=>()=>now()+${offset * 1000})(Date.now)`,
      };
      const options = { env, cwd: files.dir, input: input.join('\n') };
      const { code, stdout, stderr } = await cantus(['client', ...line.split(' ')], options);
      expect(code, stderr).toBe(0);
      return stdout;
    };
  return { server, client: device(files.file('client')), newDevice: device(tempDir()) };
}

describe.each(readdirSync(DATA_SETS))("a user's files of %s", (release) => {
  test('the signed message verifies, and the profile accounts for its keys and rotates', async () => {
    const { client } = await goBackTo(release);
    expect(await client(`verify message.json --from ${USER.fid}`)).toContain(USER.text);
    expect(await client('rotate')).toContain('Rotated');
    expect(await client('audit')).toContain('3 certificates');
  });

  test('both key backups open on a new device, and the export goes into another account', async () => {
    const { server, newDevice } = await goBackTo(release);
    await newDevice(`login ${USER.fid}`, PASSWORD);
    expect(await newDevice('restore keys.pem', USER.passphrase)).toMatch(/Restored 2 keys.* 2 of them new/);
    expect(await newDevice('restore', USER.passphrase)).toMatch(/Restored 2 keys.* 0 of them new/);

    const heir = await signUp(server, 'heir');
    await newDevice(`login ${heir.fid}`, PASSWORD);
    expect(await newDevice('import export.tar.gz', PASSWORD)).toContain('1 message and 1 resource');
    expect((await heir.get(`${EXT}/messages`)).text).toContain(USER.text);
  });
});
