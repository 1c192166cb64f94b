import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { CsrChecker } from '../../../src/core/authority/csr-checker.js';
import { SigningKey } from '../../../src/pki/signing-key.js';
import { CantusError } from '../../../src/base/errors.js';
import { createCsr } from '../../../src/pki/csr.js';
import { parseFid } from '../../../src/pki/fid.js';
import { ROOT, tempDir } from '../../support/servers.js';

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
  writeFileSync(program, `import ${JSON.stringify(path.join(ROOT, 'dist/core/authority/csr-thread.js'))};`);
  expect(await checker.check(csr, { fid })).toMatchObject({ sessionId: 'a' });
});

test('one actor cannot fill the queue, and all together cannot grow it without end', async () => {
  const checker = new CsrChecker();
  const outcomes = async (fids) => {
    const counts = {};
    const checks = fids.map((text) => checker.check('no CSR', { fid: parseFid(text) }));
    for (const { reason } of await Promise.allSettled(checks))
      counts[reason.code] = (counts[reason.code] ?? 0) + 1;
    return counts;
  };
  expect(await outcomes([...Array(40).fill('greedy@localhost'), 'other@localhost'])).toEqual({
    NOT_A_CSR: 33,
    RATE_LIMITED: 8,
  });
  expect(await outcomes(Array.from({ length: 1030 }, (_, at) => `a${at}@localhost`))).toEqual({
    NOT_A_CSR: 1024,
    BUSY: 6,
  });
  expect(await outcomes(['greedy@localhost'])).toEqual({ NOT_A_CSR: 1 });
});

test('checks that nobody waits for do not keep the process alive', () => {
  const program = path.join(tempDir(), 'thread.mjs');
  writeFileSync(program, 'setInterval(() => {}, 1000);');
  const script = `
    import { CsrChecker } from ${JSON.stringify(path.join(ROOT, 'dist/core/authority/csr-checker.js'))};
    new CsrChecker(${JSON.stringify(program)}).check('no CSR', { fid: { text: 'alice@localhost' } });
    console.log('asked');`;
  const options = { encoding: 'utf8', timeout: 60_000 };
  expect(execFileSync(process.execPath, ['--input-type=module', '-e', script], options)).toBe('asked\n');
});
