import fc from 'fast-check';
import { once } from 'node:events';
import http from 'node:http';
import zlib from 'node:zlib';
import { expect, test } from 'vitest';
import { chooseCoding } from '../../src/http/pipeline/compress.js';
import { signUp } from '../support/actors.js';
import { CORE } from '../support/http.js';
import { startCantus } from '../support/servers.js';

const unpack = { gzip: zlib.gunzipSync, br: zlib.brotliDecompressSync, zstd: zlib.zstdDecompressSync };
const BEST = unpack.zstd ? 'zstd' : 'br';

async function fetchRaw(server, path, headers) {
  const [response] = await once(http.get(server.url + path, { headers, agent: false }), 'response');
  return {
    status: response.statusCode,
    headers: response.headers,
    bytes: Buffer.concat(await response.toArray()),
  };
}

test('a large public answer comes in the coding that the client asks for', async () => {
  const server = await startCantus();
  const plain = await server.get('/openapi.json');
  expect(plain.headers.vary).toBe('Accept-Encoding');
  for (const [asked, coding] of [
    ['gzip', 'gzip'],
    ['gzip, deflate, br, zstd', BEST],
    ['br;q=0.1, GZIP ; q=0.5', 'gzip'],
    ['*', BEST],
  ]) {
    const { headers, bytes } = await fetchRaw(server, '/openapi.json', { 'accept-encoding': asked });
    expect(headers).toMatchObject({ 'content-encoding': coding, etag: `W/${plain.headers.etag}` });
    expect(unpack[coding](bytes).equals(plain.bytes)).toBe(true);
    expect(bytes.length).toBeLessThan(plain.bytes.length / 3);
    const again = await fetchRaw(server, '/openapi.json', {
      'accept-encoding': asked,
      'if-none-match': headers.etag,
    });
    expect([again.status, again.headers.vary]).toEqual([304, 'Accept-Encoding']);
  }
  for (const asked of ['', 'deflate', 'gzip;q=0', 'gzip;q=0.5, identity']) {
    const { bytes } = await fetchRaw(server, '/openapi.json', { 'accept-encoding': asked });
    expect(bytes.equals(plain.bytes), asked).toBe(true);
  }
});

test('small answers and private ones are never compressed', async () => {
  const server = await startCantus();
  const alice = await signUp(server);
  const headers = { 'accept-encoding': 'gzip' };
  const keyData = 'sealed'.repeat(1000);
  await alice.post(`${CORE}/session/keymaterial`, { json: [{ serialNumber: alice.serial, keyData }] });
  expect((await alice.get(`${CORE}/session/keymaterial`, { headers })).text).toContain(keyData);
  expect((await server.get(`${CORE}/idcert/actor/${alice.fid}`, { headers })).json).toHaveLength(1);
});

test('no coding is chosen that the header does not allow', () => {
  const parts = fc.constantFrom('gzip', 'br', 'zstd', ',', ';', 'q=', '0', '1', '.', '-', ' ', 'x');
  const header = fc.array(parts, { maxLength: 12 }).map((list) => list.join(''));
  fc.assert(
    fc.property(header, (text) => text.includes(chooseCoding(text) ?? '')),
    { seed: 1, numRuns: 500 },
  );
});
