import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { encryptKey, generateKey, verifyMessage } from '../../src/client/index.js';
import { PASSWORD, signUp } from '../support/actors.js';
import { CORE, EXT } from '../support/http.js';
import { deposit as post, proven, redirect } from '../support/moving.js';
import { federation, startCantus } from '../support/servers.js';
import { machine } from './command-support.js';
import { alsoOn, codeOf, deposit, join, ledgerOf, reaching, withPassword } from './support.js';

const [ALICE, ALLY] = ['alice@old.test', 'ally@new.test'];
const contentsOf = async (session) => (await ledgerOf(session)).map(({ content }) => content).sort();

test("the command reports a thief's every key, and moves only what the owner holds or accepts", async () => {
  const servers = await federation(['old.test', 'new.test']);
  const pc = machine(...servers);
  await pc.register(ALLY);
  await pc.register(ALICE);
  const thief = await pc.session(ALICE);
  const own = thief.certificate.serial;
  await deposit(thief, ['from the laptop']);
  const phone = await alsoOn(thief, 'phone');
  await deposit(phone, ['from the phone \u009b']);
  await thief.rotate();
  const forged = await thief.sign('forged');
  await deposit(thief, ['forged']);
  await thief.rotate();

  await pc.ok(`login ${ALICE}`, PASSWORD);
  const { stdout, stderr } = await pc.run('revoke laptop --compromised', PASSWORD);
  expect(stdout.match(/\d{16}/g)).toEqual([forged.serial, thief.certificate.serial]);
  expect(stderr).toMatch(new RegExp(`spared.*\n +${own}`));
  expect(
    JSON.parse(await pc.ok('keys --json')).filter(({ sessionId }) => sessionId === 'laptop'),
  ).toMatchObject([
    { status: 'key_compromised', here: false },
    { status: 'key_compromised', here: false },
    { status: 'replaced', here: true },
  ]);
  expect(await codeOf(verifyMessage(forged, reaching(...servers)))).toBe('KEY_COMPROMISED');
  expect(await pc.ok(`discard ${forged.serial}`, PASSWORD)).toBe('Deleted 1 message on old.test.\n');

  const first = await pc.run(`migrate ${ALICE} ${ALLY}`, PASSWORD, PASSWORD);
  expect(first.stderr).toContain('"from the phone \\u009b"');
  expect(first.stderr).toContain(`--accept ${phone.certificate.serial}`);
  expect(await contentsOf(await pc.session(ALLY))).toEqual(['from the laptop']);
  await pc.ok(`migrate ${ALICE} ${ALLY} --accept ${phone.certificate.serial}`, PASSWORD, PASSWORD);
  expect(await contentsOf(await pc.session(ALLY))).toEqual(['from the laptop', 'from the phone \u009b']);

  expect(await pc.ok('moves --on old.test')).toMatch(/redirect +alice@old.test +ally@new.test/);
  expect(await pc.ok(`moves end --as ${ALICE}`, PASSWORD)).toBe(
    `Ended the redirect from ${ALICE} to ${ALLY}.\n`,
  );
});

test('backup replaces a copy that does not open to the key, and knows its own without the passphrase', async () => {
  const server = await startCantus({ CANTUS_DOMAIN: 'old.test' });
  const pc = machine(server);
  await pc.register(ALICE);
  const thief = await pc.session(ALICE);
  const { serial } = thief.certificate;
  const passphrase = 'a long passphrase';
  for (const keyData of ['junk', await encryptKey(await generateKey(), passphrase)]) {
    await thief.deleteKeyBackups([serial], withPassword).catch(() => undefined);
    await thief.request('POST', `${CORE}/session/keymaterial`, { json: [{ serialNumber: serial, keyData }] });
    expect(await pc.run('backup', passphrase, PASSWORD)).toMatchObject({
      stdout: 'Left 1 encrypted key with old.test.\n',
      stderr: expect.stringContaining('does not open to your key'),
    });
  }
  expect(await pc.ok('backup')).toContain('has all of your keys');
  writeFileSync(path.join(pc.folderOf(ALICE), 'backups.json'), 'damaged');
  expect(await pc.ok('backup', passphrase)).toContain('has all of your keys');
});

test('on another server, only a key that signed there earlier can discard the messages of a reported one', async () => {
  const [home, forum] = await federation(['old.test', 'forum.test']);
  const laptop = await join(home, { options: reaching(home, forum) });
  const [thief, newcomer] = [await alsoOn(laptop, 'thief'), await alsoOn(laptop, 'newcomer')];
  for (const session of [laptop, thief, newcomer])
    await deposit(await session.visit('forum.test'), [session.sessionId]);
  const serials = await laptop.reportSession('thief', withPassword);
  const visit = await newcomer.visit('forum.test');
  expect(await codeOf(visit.discardMessages(serials))).toBe('EARLIER_KEY_REQUIRED');
  expect(await visit.discardMessages(serials, { keys: [laptop.key] })).toBe(1);
  expect(await contentsOf(visit)).toEqual(['laptop', 'newcomer']);
});

test('the operator hears what a reset ends, ends the redirect of a deleted account, and takes things down', async () => {
  const server = await startCantus();
  const [alice, bob, mallory] = [
    await signUp(server),
    await signUp(server, 'bob'),
    await signUp(server, 'mallory'),
  ];
  const cli = (line, input) => server.cli(line.split(' '), { input });
  await redirect(alice, mallory);
  await redirect(bob, mallory);
  await bob.delete(`${CORE}/data`, await proven(bob));
  const [id] = await post(mallory, ['spam']);
  await mallory.post(`${CORE}/resource/spam`, { body: 'spam', query: { public: true } });

  const results = await Promise.all([
    cli('actor reset-password alice', 'a new password'),
    cli('moves end bob'),
    cli(`takedown message ${id}`),
    cli('takedown resource spam'),
  ]);
  expect(results.map(({ stdout }) => stdout)).toEqual([
    'Reset the password of alice@localhost, and ended their sessions.\n',
    'Ended the redirect from bob@localhost to mallory@localhost.\n',
    `Deleted the message ${id} of mallory@localhost.\n`,
    'Deleted the resource spam of mallory@localhost.\n',
  ]);
  expect(results[0].stderr).toContain('also ended the redirect from alice@localhost to mallory@localhost');
  expect(JSON.parse((await cli('moves list mallory --json')).stdout)).toEqual([]);
  for (const gone of [`${EXT}/messages/${id}`, `${CORE}/resource/spam`])
    expect((await server.get(gone)).status).toBe(404);
});
