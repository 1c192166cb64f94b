import fc from 'fast-check';
import { linkSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { ITEM_LIMITS } from '../../../src/core/moving/archive-format.js';
import { itemsOf } from '../../../src/core/moving/archive-reader.js';
import { expectStatus, logIn, PASSWORD, signUp } from '../../support/actors.js';
import { AUTH, CORE, EXT, outcome } from '../../support/http.js';
import { deposit, exportOf, importInto, proven, resignedArchive, tar, unpack } from '../../support/moving.js';
import { federation, startCantus } from '../../support/servers.js';

async function setUp(env) {
  const [from, to] = await federation(['old.test', 'new.test'], { env });
  const old = await signUp(from);
  const ids = await deposit(old, ['a private thought', 'ü "],[" \\']);
  await old.post(`${CORE}/resource/cat.png?private=true&allowlist=friend.test`, {
    body: 'a private picture',
    headers: { 'content-type': 'image/png' },
  });
  await old.post(`${CORE}/session/keymaterial`, {
    json: [{ serialNumber: old.serial, keyData: 'a private backup' }],
  });
  const heir = await signUp(to);
  return { from, to, old, heir, ids, archive: await exportOf(old) };
}

test("an export has the protocol's name and files, and GNU tar opens it", async () => {
  const { old } = await setUp();
  const answer = await old.get(`${CORE}/data`, await proven(old));
  expect(answer.headers['content-disposition']).toMatch(
    /^attachment; filename="export\d{20}-alice@old\.test\.tar\.gz"$/,
  );
  const folder = unpack(answer.bytes);
  expect(readdirSync(folder.dir, { recursive: true }).sort()).toEqual([
    'certs',
    `certs/${old.serial}.pem`,
    'certs/account.json',
    'crypt_certs.p2epk',
    'messages.p2mb',
    'rawr',
    'rawr/access_properties.p2al',
    'rawr/cat.png',
  ]);
  expect(folder.read('messages.p2mb')).toMatchObject([
    { idCert: old.pem, messages: [{ content: 'a private thought' }, {}] },
  ]);
  expect(folder.read('rawr/access_properties.p2al')).toMatchObject([
    { 'cat.png': { private: true, allowlist: ['friend.test'] } },
  ]);
  expect(folder.read('crypt_certs.p2epk')).toEqual([
    { serialNumber: Number(old.serial), keyData: 'a private backup' },
  ]);
});

test('an import takes everything along, and can be repeated', async () => {
  const { old, heir, archive } = await setUp();
  const ready = resignedArchive(archive, heir);
  expect((await importInto(heir, ready)).json).toEqual({
    messages: 2,
    resources: 1,
    shadowed: [],
    keys: 0,
    keysSkipped: 1,
  });
  expect((await importInto(heir, ready)).json).toMatchObject({ messages: 0, resources: 0 });
  expect((await heir.get(`${EXT}/messages`)).json).toMatchObject(
    Array(2).fill({ fid: heir.fid, history: [{ idCert: old.pem }] }),
  );
  expect((await heir.get(`${CORE}/resource/cat.png/info`)).json).toMatchObject([
    { contentType: 'image/png', access: { private: true, allowlist: ['friend.test'] } },
  ]);

  await old.delete(`${CORE}/session/keymaterial`, { json: [old.serial], solution: PASSWORD });
  expect((await importInto(old, archive)).json).toEqual({
    messages: 0,
    resources: 0,
    shadowed: [],
    keys: 1,
    keysSkipped: 0,
  });
});

test('an archive may have been packed again in any of the usual ways', async () => {
  const { heir, archive } = await setUp();
  const folder = unpack(resignedArchive(archive, heir));
  const forms = [folder.pack('--format=pax'), gunzipSync(folder.pack('--format=ustar'))];
  forms.push(tar(path.dirname(folder.dir), ['-czf', '-', path.basename(folder.dir)]));
  for (const litter of ['.DS_Store', 'rawr/._cat.png', 'rawr/Thumbs.db', 'rawr/Desktop.ini'])
    writeFileSync(folder.file(litter), 'litter');
  const text = `\uFEFF${readFileSync(folder.file('messages.p2mb'), 'utf8').replaceAll('\n', '\r\n')}`;
  for (const encoding of ['utf8', 'utf16le']) {
    writeFileSync(folder.file('messages.p2mb'), text, encoding);
    forms.push(folder.pack());
  }
  for (const form of forms) {
    expect(expectStatus(await importInto(heir, form), 202).json.resources).toBe(1);
    await heir.delete(`${CORE}/resource/cat.png`);
  }
  expect((await heir.get(`${EXT}/messages`)).json).toHaveLength(2);
});

test('a bad archive is refused with its cause, and leaves nothing behind', async () => {
  const { to, heir, archive } = await setUp({ CANTUS_RESOURCE_QUOTA: '1KiB', CANTUS_MESSAGE_QUOTA: '8KiB' });
  const good = resignedArchive(archive, heir);
  function changed(change, ...options) {
    const folder = unpack(good);
    change(folder);
    return folder.pack(...options);
  }
  const withMessages = (change) =>
    changed((folder) => {
      const batches = folder.read('messages.p2mb');
      change(batches[0].messages);
      folder.write('messages.p2mb', batches);
    });
  const asIs = () => undefined;
  const zeros = gzipSync(Buffer.alloc(2 ** 24));
  const refusals = [
    [archive, 403, /Re-sign the messages as alice@new.test/],
    [withMessages((messages) => (messages[1].content += '!')), 400, /signature of message 2/],
    [
      withMessages((messages) => (messages[1].history[0].signature = messages[0].signature)),
      400,
      /signature of message 2/,
    ],
    [
      withMessages((messages) => delete messages[0].signature),
      400,
      /batch 1 of messages.p2mb: messages.0.signature is missing/,
    ],
    [changed(({ file }) => symlinkSync('cat.png', file('rawr/link'))), 400, /is a symlink/],
    [changed(({ file }) => linkSync(file('rawr/cat.png'), file('rawr/hard'))), 400, /is a link/],
    [changed(asIs, '-P', '--transform=s,^./rawr/cat,../rawr/cat,'), 400, /leads out of the archive/],
    [changed(asIs, '-P', '--transform=s,^./rawr/cat,/rawr/cat,'), 400, /leads out of the archive/],
    [changed(asIs, '--hard-dereference', 'messages.p2mb'), 400, /twice/],
    [changed(({ file }) => writeFileSync(file('notes.txt'), '')), 400, /notes.txt" is no part of an export/],
    [changed(({ file }) => rmSync(file('messages.p2mb'))), 400, /no messages.p2mb/],
    [changed(({ file }) => rmSync(file('rawr/cat.png'))), 400, /has access properties but no file/],
    [changed(({ write }) => write('messages.p2mb', {})), 400, /not one JSON array/],
    [changed(({ file }) => writeFileSync(file('rawr/big'), Buffer.alloc(2000))), 413, /quota/],
    [Buffer.concat([good, ...Array(9).fill(zeros)]), 413, /holds more than \d+ bytes/],
    [good.subarray(0, -6), 400, /cut short/],
    [good.subarray(0, 300), 400, /cut short/],
    [`PK${'x'.repeat(1000)}`, 400, /zip/],
    ['', 400, /no messages.p2mb/],
  ];
  for (const [body, status, message] of refusals) {
    const answer = await importInto(heir, body);
    expect([answer.status, answer.json.error]).toEqual([status, expect.stringMatching(message)]);
  }
  const { read } = to.home.context.store;
  for (const table of ['messages', 'signers', 'resources', 'resourceChunks', 'stages'])
    expect(await read.selectFrom(table).selectAll().execute(), table).toEqual([]);
  expectStatus(await importInto(heir, good), 202);
});

test('any JSON array is split into its items, wherever the pieces break', async () => {
  const property = fc.asyncProperty(
    fc.array(fc.jsonValue({ maxDepth: 3 })),
    fc.integer({ min: 1, max: 9 }),
    fc.nat(2),
    async (items, step, indent) => {
      const bytes = Buffer.from(JSON.stringify(items, null, indent));
      async function* content() {
        for (let at = 0; at < bytes.length; at += step) yield bytes.subarray(at, at + step);
      }
      const read = [];
      for await (const item of itemsOf({ path: 'file', content: content() }, ITEM_LIMITS.messages))
        read.push(item);
      // An integer too large for a number is kept as its digits.
      const loosely = (value) => JSON.stringify(value).replace(/"(\d{16,})"/g, '$1');
      expect(loosely(read)).toBe(loosely(items));
    },
  );
  await fc.assert(property, { seed: 4, numRuns: 200 });
});

test('deleting an account removes its data from the disk, and keeps its name and certificates', async () => {
  const server = await startCantus({ CANTUS_DATABASE_URL: '' });
  const alice = await signUp(server);
  const [id] = await deposit(alice, ['a private thought']);
  await alice.post(`${CORE}/resource/cat`, { body: 'a private picture' });
  await alice.post(`${CORE}/session/keymaterial`, {
    json: [{ serialNumber: alice.serial, keyData: 'a private backup' }],
  });
  await alice.post(`${CORE}/services`, { json: { service: 'chat', url: 'https://a.test/a private place' } });
  expectStatus(await alice.delete(`${CORE}/data`, await proven(alice)), 204);

  expect((await alice.get(`${AUTH}/whoami`)).status).toBe(401);
  await expect(logIn(server, 'alice', 'phone')).rejects.toThrow('WRONG_CREDENTIALS');
  expect(
    outcome(await server.post(`${AUTH}/register`, { json: { localName: 'alice', password: PASSWORD } })),
  ).toEqual([409, 'P2_NAME_TAKEN']);
  for (const path of [
    `${EXT}/messages/${id}`,
    `${CORE}/resource/cat`,
    `${CORE}/services/discover/${alice.fid}`,
  ])
    expect((await server.get(path)).status).toBe(404);
  expect((await server.get(`${CORE}/idcert/actor/${alice.fid}`)).json).toMatchObject([
    { idCertPem: alice.pem, invalidated: true },
  ]);
  expect(await server.home.context.store.read.selectFrom('signers').select('id').execute()).toEqual([]);
  await server.stop();
  expect(readFileSync(path.join(server.env.CANTUS_DATA_DIR, 'cantus.db'), 'latin1')).not.toMatch(
    /a private|argon2/,
  );
});

test('a foreign actor exports and deletes only what the proven keys signed', async () => {
  const [home, third] = await federation(['home.test', 'third.test']);
  const laptop = await (await signUp(home)).visit(third);
  const phone = await (await logIn(home, 'alice', 'phone')).visit(third);
  await deposit(laptop, ['from the laptop']);
  await deposit(phone, ['from the phone']);
  const folder = unpack(await exportOf(laptop));
  expect([readdirSync(folder.dir), folder.read('messages.p2mb')]).toMatchObject([
    ['messages.p2mb'],
    [{ idCert: laptop.pem }],
  ]);
  expectStatus(await laptop.delete(`${CORE}/data`, await proven(laptop)), 204);
  expect((await phone.get(`${EXT}/messages`)).json).toMatchObject([{ content: 'from the phone' }]);
});
