import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CantusError } from '../../src/base/errors.js';
import { SigningKey, verifySignature } from '../../src/pki/signing-key.js';
import { checkpointText, readCheckpoint, signedCheckpoint } from '../../src/tlog/checkpoint.js';
import { invalidationEntry, readActorEntry } from '../../src/tlog/entries.js';
import {
  KeyType,
  readKey,
  readNote,
  signatureBy,
  signLine,
  signNote,
  writeKey,
} from '../../src/tlog/note.js';
import {
  readInclusionProof,
  readWitnessRequest,
  writeInclusionProof,
  writeWitnessRequest,
} from '../../src/tlog/proofs.js';

const seeded = { seed: 6962, numRuns: 200 };
const signer = new SigningKey(Buffer.alloc(32, 7));
const key = { name: 'log.test', type: KeyType.signature, publicKey: signer.publicKey };
const text = checkpointText(key.name, { size: 5, root: new Uint8Array(32) });
const note = await signNote(text, key.name, signer);

test('a checkpoint counts only with a good signature by the key of its origin', async () => {
  const stranger = await signLine(text, key.name, new SigningKey());
  expect((await signedCheckpoint(note + stranger, key, verifySignature)).note).toBe(note);
  const elsewhere = await signNote(text.replace('log.test', 'other.test'), key.name, signer);
  const badLine = await signLine('another text\n', key.name, signer);
  for (const bad of [`${text}\n${stranger}`, note.replace('\n5\n', '\n6\n'), elsewhere, note + badLine])
    expect(await signedCheckpoint(bad, key, verifySignature)).toBeUndefined();
  for (const bad of [
    text,
    note.trimEnd(),
    note.replace('\n5\n', '\n05\n'),
    note.replaceAll('\n', '\r\n'),
    `\n${note}`,
    note.replace('\n\n', `\n${'x'.repeat(1024)}\n\n`),
  ])
    expect(() => readCheckpoint(bad)).toThrow(/malformed/);
});

test('a cosignature carries its time, and is no signature of the log', async () => {
  const cosigned = readNote(`${text}\n${await signLine(text, key.name, signer, 1_800_000_000)}`);
  const witness = { ...key, type: KeyType.cosignature };
  expect((await signatureBy(cosigned, witness, verifySignature)).time).toBe(1_800_000_000);
  expect(await signatureBy(cosigned, key, verifySignature)).toBeUndefined();
  expect(writeKey(readKey(writeKey(witness), KeyType.cosignature))).toBe(writeKey(witness));
  for (const bad of [writeKey(key), writeKey(witness).slice(0, -1), `x${writeKey(witness)}`])
    expect(() => readKey(bad, KeyType.cosignature)).toThrow(/key of a witness/);
});

test('proofs, requests and entries read back as they were written', () => {
  const hashes = fc.array(fc.uint8Array({ minLength: 32, maxLength: 32 }), { maxLength: 63 });
  fc.assert(
    fc.property(fc.nat(), hashes, fc.bigInt(0n, 2n ** 160n), (index, hashes, serial) => {
      const proof = { index, hashes, checkpoint: note };
      expect(readInclusionProof(writeInclusionProof(proof))).toEqual(proof);
      const request = { oldSize: index, hashes, checkpoint: note };
      expect(readWitnessRequest(writeWitnessRequest(request))).toEqual(request);
      expect(readActorEntry(invalidationEntry('a@b', `${serial}`, 'ended')).serial).toBe(`${serial}`);
    }),
    seeded,
  );
});

test('a changed proof is refused with our own error, or says what it said before', () => {
  const proof = writeInclusionProof({ index: 4, hashes: [new Uint8Array(32)], checkpoint: note });
  const piece = fc.oneof(fc.constantFrom('', '\n', '\n\n', ' ', '=', '—', '\0', '\ud800'), fc.string());
  return fc.assert(
    fc.asyncProperty(fc.nat(proof.length), fc.nat(3), piece, async (at, cut, added) => {
      const read = async () => {
        const { checkpoint } = readInclusionProof(proof.slice(0, at) + added + proof.slice(at + cut));
        return (await signedCheckpoint(checkpoint, key, verifySignature))?.note;
      };
      const outcome = await read().catch((error) => (error instanceof CantusError ? undefined : error));
      expect([note, undefined]).toContain(outcome);
    }),
    seeded,
  );
});
