import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { demandWitness } from '../../../src/client/transparency/witnessed.js';
import { logStatus } from '../../../src/core/transparency/status.js';
import { SigningKey, verifySignature } from '../../../src/pki/signing-key.js';
import { loadSettings } from '../../../src/settings/index.js';
import { checkpointText } from '../../../src/tlog/checkpoint.js';
import { leafHash, nodeHash } from '../../../src/tlog/merkle.js';
import { KeyType, readNote, signatureBy, signNote, writeKey } from '../../../src/tlog/note.js';
import { writeWitnessRequest } from '../../../src/tlog/proofs.js';
import { expectStatus, signUp } from '../../support/actors.js';
import { listen, startCantus } from '../../support/servers.js';
import { checkpointOf, keysOf, LOG, proved } from './support.js';

const keyOf = (name, type, { publicKey } = new SigningKey()) => writeKey({ name, type, publicKey });
const patiently = { timeout: 20_000 };

test('one Cantus cosigns for another, while a second witness never answers', async () => {
  const home = await startCantus({ CANTUS_DOMAIN: 'home.test' });
  const watching = async () => ({ CANTUS_WITNESS_FOR: writeKey((await keysOf(home)).log) });
  const witness = await startCantus({ CANTUS_DOMAIN: 'witness.test', ...(await watching()) });
  const key = await witness.home.witness.key();
  const silent = `${keyOf('silent.test', KeyType.cosignature)}=${(await listen(() => undefined)).url}`;
  await home.restart({ CANTUS_LOG_WITNESSES: `${silent}, ${writeKey(key)}=${witness.url}/.p2/witness/` });
  const cosignature = async () =>
    signatureBy(readNote((await home.get(`${LOG}/checkpoint`)).text), key, verifySignature);

  const alice = await signUp(home);
  for (const certificate of [alice, await alice.rotate()]) {
    const checkpoint = await proved(home, certificate);
    await expect.poll(cosignature, patiently).toBeDefined();
    const place = { domain: home.domain, url: home.url, options: {} };
    expect(await demandWitness(place, checkpoint, key)).toBe((await cosignature()).time);
  }
  expect((await logStatus(home.home.context)).witnesses).toMatchObject([
    { name: 'silent.test', behind: 4, cosignedAt: undefined },
    { name: 'witness.test/.p2/witness', behind: 0 },
  ]);
  const originHash = createHash('sha256').update('home.test/.p2/log').digest('hex');
  expect((await witness.get(`/.p2/witness/${originHash}/checkpoint`)).text).toBe(
    (await home.get(`${LOG}/witnessed`)).text,
  );

  // A new log is unknown to the witness until its operator names it.
  await home.home.ownLog.restart('command');
  await expect.poll(() => home.log, patiently).toMatch(/does not know this log.*cantus log show/);
  expectStatus(await home.get(`${LOG}/witnessed`), 404);
  await witness.restart(await watching());
  await expect.poll(cosignature, patiently).toBeDefined();
  expect((await checkpointOf(home)).size).toBe(5);
});

test('the witness answers as the specification says, and remembers across a restart', async () => {
  const signer = new SigningKey();
  const witness = await startCantus({ CANTUS_WITNESS_FOR: keyOf('log.test', KeyType.signature, signer) });
  const [a, b, c] = ['a', 'b', 'c'].map((entry) => leafHash(Buffer.from(entry)));
  const post = (body) => witness.post('/.p2/witness/add-checkpoint', { body });
  const add = async (oldSize, size, root, hashes = [], { origin = 'log.test', by = signer } = {}) => {
    const checkpoint = await signNote(checkpointText(origin, { size, root }), origin, by);
    return post(writeWitnessRequest({ oldSize, hashes, checkpoint }));
  };
  expectStatus(await post('old 0\n'), 400);
  expectStatus(await add(0, 1, a, [], { origin: 'other.test' }), 404);
  expectStatus(await add(0, 1, a, [], { by: new SigningKey() }), 403);
  expectStatus(await add(2, 1, a), 400);
  expectStatus(await add(0, 0, a), 422);
  expectStatus(await add(0, 1, a, [b]), 422);
  expectStatus(await add(0, 1, a), 200);
  await witness.restart();
  const stale = expectStatus(await add(0, 2, nodeHash(a, b)), 409);
  expect([stale.text, stale.headers['content-type']]).toEqual(['1\n', 'text/x.tlog.size']);
  expectStatus(await add(1, 1, b), 422);
  expectStatus(await add(1, 2, nodeHash(c, b), [b]), 422);
  const race = await Promise.all([b, c].map((leaf) => add(1, 2, nodeHash(a, leaf), [leaf])));
  expect(race.map(({ status }) => status).sort()).toEqual([200, 409]);
});

test('a wrong witness or log in the settings is refused with the form to use', () => {
  const load = (env) => () => loadSettings({ env });
  const [log, witness] = [KeyType.signature, KeyType.cosignature].map((type) => keyOf('w.test', type));
  expect(
    load({ CANTUS_LOG_WITNESSES: `${witness} https://w.test/add-checkpoint` })().logWitnesses,
  ).toMatchObject([{ url: 'https://w.test' }]);
  for (const value of [witness, `${log}=https://w.test`, 'https://w.test'])
    expect(load({ CANTUS_LOG_WITNESSES: value })).toThrow(/name\+ID\+base64=url/);
  expect(load({ CANTUS_WITNESS_FOR: witness })).toThrow(/name\+ID\+base64/);
});
