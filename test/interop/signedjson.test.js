import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SigningKey } from '../../src/pki/signing-key.js';
import { caseFold } from '../../src/mail/addresses.js';
import { formatKeyFile } from '../../src/matrix/keys/key-file.js';
import { matrixCanonicalJson } from '../../src/matrix/signing/canonical-json.js';
import { signJson, verifyJson } from '../../src/matrix/signing/signed-json.js';
import { signableObject } from '../support/matrix-json.js';
import { python } from '../support/synapse.js';

const SIGN_AND_VERIFY = `
import json, sys
from canonicaljson import encode_canonical_json
from signedjson.key import get_verify_key, read_signing_keys
from signedjson.sign import sign_json, verify_signed_json

given = json.load(sys.stdin)
ours, theirs = read_signing_keys(given["keyFile"].splitlines())
for signed in given["signed"]:
    verify_signed_json(signed, "cantus.test", get_verify_key(ours))
json.dump([
    {"text": encode_canonical_json(item).decode(), "signed": sign_json(item, "python.test", theirs)}
    for item in given["objects"]
], sys.stdout)
`;

test('signedjson verifies our signatures and we verify its, on random JSON', async () => {
  const [ours, theirs] = ['ed25519:ours', 'ed25519:theirs'].map((id) => ({ id, key: new SigningKey() }));
  const objects = fc.sample(signableObject, { seed: 7, numRuns: 1000 });
  objects.push({ unsigned: { age: 1 }, signatures: { 'other.test': { 'ed25519:1': 'AAAA' } } });
  const signed = objects.map((object) => signJson(object, 'cantus.test', [ours]));
  const keyFile = formatKeyFile([ours, theirs]);

  const answers = await python(SIGN_AND_VERIFY, { keyFile, objects, signed });
  expect(answers.map(({ text }) => text)).toEqual(objects.map(matrixCanonicalJson));
  for (const { signed } of answers)
    expect(await verifyJson(signed, 'python.test', theirs.id, theirs.key.publicKey)).toBe(true);

  const forged = { keyFile, objects: [], signed: [{ ...signed[0], forged: true }] };
  await expect(python(SIGN_AND_VERIFY, forged)).rejects.toThrow(/Unable to verify signature/);
});

test('our case folding is that of Python, for every character that both know', async () => {
  const folded = await python(`
import json, sys, unicodedata
known = (chr(point) for point in range(0x110000) if unicodedata.category(chr(point)) not in ("Cn", "Cs", "Co"))
json.dump([[character, character.casefold()] for character in known], sys.stdout)
`);
  expect(folded.length).toBeGreaterThan(100_000);
  expect(
    folded.filter(
      ([character, expected]) => /\p{Assigned}/u.test(character) && caseFold(character) !== expected,
    ),
  ).toEqual([]);
});
