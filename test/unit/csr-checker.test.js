import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { CsrChecker } from '../../src/core/csr-checker.js';
import { SigningKey } from '../../src/ed25519.js';
import { CantusError } from '../../src/errors.js';
import { createCsr } from '../../src/pki/csr.js';
import { parseFid } from '../../src/pki/fid.js';
import { ROOT, tempDir } from '../support/servers.js';

const fid = parseFid('alice@localhost');
const csrFor = (sessionId) => createCsr({ fid, sessionId }, new SigningKey());

test('checks that run at once each get their own verdict', async () => {
  const checker = new CsrChecker();
  const inputs = [await csrFor('a'), 'no CSR', Buffer.from(await csrFor('b')), await csrFor('c')];
  const senders = [{ fid }, { fid }, { fid }, { fid, sessionId: 'd' }];
  const settled = await Promise.allSettled(inputs.map((input, at) => checker.check(input, senders[at])));
  expect(settled.map(({ value, reason }) => value?.sessionId ?? reason.code)).toEqual([
    'a',
    'NOT_A_CSR',
    'b',
    'WRONG_SESSION',
  ]);
  expect(settled[1].reason).toBeInstanceOf(CantusError);
});

test('a thread that dies fails its checks, and the next check starts another', async () => {
  const program = path.join(tempDir(), 'thread.mjs');
  writeFileSync(program, 'throw new Error("out of order");');
  const checker = new CsrChecker(program);
  const csr = await csrFor('a');
  await expect(checker.check(csr, { fid })).rejects.toMatchObject({ cause: { message: 'out of order' } });
  writeFileSync(program, `import ${JSON.stringify(path.join(ROOT, 'dist/core/csr-thread.js'))};`);
  expect(await checker.check(csr, { fid })).toMatchObject({ sessionId: 'a' });
});
