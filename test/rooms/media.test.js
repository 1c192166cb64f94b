import { PassThrough, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { signUp } from '../support/actors.js';
import { outcome } from '../support/http.js';
import { eventually } from '../support/matrix.js';
import { ok, startWithStandIn } from '../support/rooms.js';

const UPLOAD = '/_matrix/media/v3/upload';
const DOWNLOADS = ['/_matrix/client/v1/media/download/a/b', '/_matrix/media/r0/download/a/b/c.html'];

test('no file can run as a page or a script of this origin, whatever the homeserver says of it', async () => {
  const { server, upstream } = await startWithStandIn();
  const alice = await signUp(server);
  const saved = ['application/octet-stream', 'attachment; filename=a'];
  for (const [type, expected] of [
    ['image/png', ['image/png', 'inline; filename=a']],
    ['text/plain; charset=UTF-8, text/html', ['text/plain; charset=UTF-8', 'inline; filename=a']],
    ['application/pdf', ['application/pdf', 'attachment; filename=a']],
    ...['Text/HTML', 'image/svg+xml', 'text/javascript', 'text/css', 'image/png,text/html', ''].map(
      (type) => [type, saved],
    ),
  ]) {
    upstream.answer = (_, res) =>
      void res
        .writeHead(200, { 'content-type': type, 'content-disposition': 'inline; filename=a' })
        .end('file');
    for (const path of DOWNLOADS) {
      const { headers, text } = await alice.get(path);
      expect([headers['content-type'], headers['content-disposition'], text], type).toEqual([
        ...expected,
        'file',
      ]);
      expect(headers['content-security-policy']).toMatch(/^sandbox; default-src 'none'/);
      expect(headers['x-content-type-options']).toBe('nosniff');
    }
  }
});

test('an upload has a stated limit, keeps its type unless that is a form, and needs a token', async () => {
  const { server, upstream } = await startWithStandIn({ CANTUS_MATRIX_MAX_UPLOAD: '2MiB' });
  const alice = await signUp(server);
  const limit = 2 * 1024 * 1024;
  const upload = (body, type = 'image/png') =>
    alice.post(UPLOAD, { body, headers: { 'content-type': type } });
  await ok(upload(Buffer.alloc(limit)));
  await ok(upload('user_id=@b:localhost', 'application/x-www-form-urlencoded'));
  await ok(upload(''));
  expect(outcome(await upload(Buffer.alloc(limit + 1)))).toEqual([413, 'M_TOO_LARGE']);
  expect((await upload(Readable.from(['a']))).status).toBe(411);
  for (const answer of [server.post(UPLOAD, { body: 'a' }), server.get(DOWNLOADS[0])])
    expect(outcome(await answer)).toEqual([401, 'M_MISSING_TOKEN']);
  expect(outcome(await alice.get('/_matrix/media/unstable/admin'))).toEqual([404, 'M_UNRECOGNIZED']);
  expect(upstream.calls.map(({ headers, text }) => [headers['content-type'], text.length])).toEqual([
    ['image/png', limit],
    ['application/octet-stream', 20],
    ['image/png', 0],
  ]);
  for (const [theirs, announced] of [
    [2 * limit, limit],
    [100, 100],
  ]) {
    upstream.answer = () => ({ 'm.upload.size': theirs });
    expect(await ok(alice.get('/_matrix/client/v1/media/config'))).toEqual({ 'm.upload.size': announced });
  }
});

test('an upload is streamed, and may take longer than the homeserver has for its answer', async () => {
  const { server, upstream } = await startWithStandIn({ CANTUS_MATRIX_UPSTREAM_TIMEOUT: '2' });
  const alice = await signUp(server);
  const body = new PassThrough();
  const uploaded = ok(alice.post(UPLOAD, { body, headers: { 'content-length': 2 } }));
  body.write('a');
  await eventually(() => expect(upstream.calls[0]?.text).toBe('a'));
  await sleep(2100);
  body.end('b');
  await uploaded;
  upstream.answer = () => undefined;
  expect((await alice.post(UPLOAD, { body: 'a' })).status).toBe(504);
});

test('a file that a proxy answers with another success than 200 is as inert', async () => {
  const { server, upstream } = await startWithStandIn();
  upstream.answer = (_, res) => void res.writeHead(203, { 'content-type': 'text/html' }).end('<p>');
  expect((await server.get(DOWNLOADS[1])).headers['content-type']).toBe('application/octet-stream');
});

test.each([
  ['its own', { CANTUS_MATRIX_MAX_DOWNLOAD: '2KiB', CANTUS_MATRIX_MAX_UPLOAD: '1KiB' }],
  ["an upload's, if higher", { CANTUS_MATRIX_MAX_DOWNLOAD: '1KiB', CANTUS_MATRIX_MAX_UPLOAD: '2KiB' }],
])('a download has a limit, with or without a length: %s', async (_, env) => {
  const { server, upstream } = await startWithStandIn(env);
  const alice = await signUp(server);
  const download = (size, headers) => {
    upstream.answer = (_, res) => void res.writeHead(200, headers).end('a'.repeat(size));
    return alice.get(DOWNLOADS[0]);
  };
  for (const headers of [{ 'content-length': 2048 }, {}])
    expect((await download(2048, headers)).text).toHaveLength(2048);
  expect(outcome(await download(2049, { 'content-length': 2049 }))).toEqual([502, 'M_TOO_LARGE']);
  await expect(download(2049, {})).rejects.toThrow();
  expect((await download(1, {})).text).toBe('a');
});
