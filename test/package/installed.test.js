import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { firstExample, QUICK_START, QUICK_START_RESULT } from '../client/examples.js';
import { opensslVerify } from '../support/openssl.js';
import { childEnv, tempDir } from '../support/servers.js';
import { copyRepository, installInto, offerSqliteBinary, pack, run } from './install.js';
import { DOM_TYPES, expectStrictTypes, NODE_TYPES } from './types.js';

const INSTALL_TIMEOUT_MS = 900_000;
const EXAMPLE = firstExample('docs/building/using-the-library.md');

const scratch = mkdtempSync(path.join(tmpdir(), 'cantus-package-'));
const repository = path.join(scratch, 'repository');
const projects = { 'npm pack': path.join(scratch, 'packed'), 'a git URL': path.join(scratch, 'cloned') };

beforeAll(async () => {
  await copyRepository(repository);
  const sqlite = await offerSqliteBinary(scratch);
  // Both end before a failure is told, or the other would go on in a folder that is being removed.
  const outcomes = await Promise.allSettled([
    pack(repository, scratch).then((tarball) => installInto(projects['npm pack'], tarball, sqlite)),
    installInto(projects['a git URL'], `git+${pathToFileURL(repository)}`, sqlite),
  ]);
  expect(outcomes.flatMap(({ reason }) => reason?.message ?? [])).toEqual([]);
}, INSTALL_TIMEOUT_MS);
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

function serve(project) {
  const env = childEnv({ CANTUS_PORT: '0' });
  const child = spawn(path.join(project, 'node_modules/.bin/cantus'), ['serve'], { cwd: project, env });
  const closed = once(child, 'close');
  let [printed, log] = ['', ''];
  child.stderr.on('data', (data) => (log += data));
  return new Promise((resolve, reject) => {
    child.stdout.on('data', (data) => {
      const port = /at http\S+:(\d+)\S*\n/.exec((printed += data))?.[1];
      if (port) resolve({ url: `http://127.0.0.1:${port}`, stop: () => (child.kill(), closed) });
    });
    closed.then(() => reject(new Error(`The server did not start: ${log}`)), reject);
  });
}

describe.each(Object.entries(projects))('installed from %s', (_name, project) => {
  let url;
  beforeAll(async () => {
    const server = await serve(project);
    url = server.url;
    return server.stop;
  });

  test('the server issues a certificate in the quick start', async () => {
    const folder = tempDir();
    const env = { CANTUS_CLIENT_DIR: folder, CANTUS_PEERS: `localhost=${url}` };
    const script = QUICK_START.replace('node dist/cli/main.js', 'node_modules/.bin/cantus');
    expect(await run(project, ['sh', '-ec', script], env)).toMatch(QUICK_START_RESULT);
    const { certificate } = JSON.parse(
      readFileSync(path.join(folder, 'profiles/localhost/alice/session.json')),
    );
    expect(opensslVerify(await (await fetch(`${url}/ca.pem`)).text(), certificate)).toBe('cert: OK');
  });

  test('the pages load, with all that they refer to', async () => {
    for (const page of ['/', '/account', '/admin']) {
      const answer = await fetch(url + page);
      expect([page, answer.status, answer.headers.get('content-type')]).toEqual([
        page,
        200,
        expect.stringContaining('text/html'),
      ]);
      const assets = [
        ...(await answer.text()).matchAll(/<(?:script|link)\b[^>]*\b(?:src|href)="([^"]+)"/g),
      ].map((match) => new URL(match[1], url + page));
      expect(assets.map(({ pathname }) => path.extname(pathname))).toEqual(
        expect.arrayContaining(['.js', '.css']),
      );
      for (const asset of assets) {
        expect(asset.origin).toBe(url);
        const { status } = await fetch(asset, { method: 'HEAD' });
        expect([asset.pathname, status]).toEqual([asset.pathname, 200]);
      }
    }
  });

  test("the library's example runs, and the gateway connects", async () => {
    const toOwnServer = `const real = fetch; globalThis.fetch = (to, init) => real(to.replace('http://127.0.0.1:8080', '${url}'), init);`;
    const listening = `
      const stop = new AbortController();
      const again = await (await Server.at('${url}')).logIn({ ...account, sessionId: 'phone' });
      await again.listen(() => {}, { signal: stop.signal, onStatus: (status) => (console.log(status), stop.abort()) });`;
    writeFileSync(path.join(project, 'example.js'), toOwnServer + EXAMPLE + listening);
    expect(await run(project, [process.execPath, 'example.js'])).toBe('Signed by bob@localhost\nconnected\n');
  });

  test("the library has strict types that need only the DOM's", async () => {
    expect(existsSync(path.join(project, 'node_modules/@types/node'))).toBe(false);
    await expectStrictTypes(project, EXAMPLE, DOM_TYPES);
  });

  test('the library bundles for browsers, and nothing else of the package can be imported or is a secret', async () => {
    const bundle = (contents) =>
      build({
        stdin: { contents, resolveDir: project },
        bundle: true,
        format: 'esm',
        write: false,
        logLevel: 'silent',
      });
    expect((await bundle("export * from 'cantus-server/client'")).outputFiles[0].text).toContain(
      'polyproto-message-v1',
    );
    await expect(bundle("import 'cantus-server/dist/base/errors.js'")).rejects.toThrow('Could not resolve');
    const files = readdirSync(path.join(project, 'node_modules/cantus-server'), { recursive: true });
    expect(files.filter((file) => /^(src|test|data)\b|\.key$/.test(file))).toEqual([]);
  });
});

test("Node's types serve the library in place of the DOM's", async () => {
  await expectStrictTypes(projects['npm pack'], EXAMPLE, NODE_TYPES);
});
