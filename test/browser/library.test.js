import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { PASSWORD } from '../support/actors.js';
import { federation, listen, ROOT } from '../support/servers.js';
import { useBrowser } from './support.js';

const open = useBrowser();

/** Runs in the page. */
async function useLibrary({ peers, password }) {
  const { decryptKey, encryptKey, Server, verifyMessage } = globalThis.cantus;
  const server = await Server.discover('home.test', { peers });
  await server.register({ localName: 'alice', password });
  const alice = await server.logIn({ localName: 'alice', password, sessionId: 'tab' });
  const message = await alice.sign('Hello');
  await alice.rotate();
  await decryptKey(await encryptKey(alice.key, password), password);
  return [
    (await verifyMessage(message, { peers })).invalidationReason,
    (await (await alice.visit('host.test')).whoAmI()).local,
    (await alice.exportData({ secondFactor: password })).size > 0,
  ];
}

test('the library works on a page of another origin, and finds a server through a static host', async () => {
  const [home, host] = await federation(['home.test', 'host.test']);
  const entryPoints = [`${ROOT}/src/client/index.ts`];
  const { outputFiles } = await build({ entryPoints, bundle: true, globalName: 'cantus', write: false });
  const site = await listen((req, res) => {
    const isScript = req.url === '/library.js';
    res.setHeader('content-type', isScript ? 'text/javascript' : 'text/html');
    res.end(isScript ? outputFiles[0].text : '<!doctype html><script src="/library.js"></script>');
  });
  const staticHost = await listen((req, res) => {
    res.setHeader('access-control-allow-origin', '*');
    if (req.method !== 'GET') res.writeHead(405).end();
    else if (req.url === '/.well-known/polyproto-core') res.writeHead(301, { location: '/moved' }).end();
    else if (req.url === '/moved') res.end(JSON.stringify({ api: home.url }));
    else res.writeHead(404).end();
  });

  const page = await open(site, '/');
  const peers = { 'home.test': staticHost.url, 'host.test': host.url };
  expect(await page.evaluate(useLibrary, { peers, password: PASSWORD })).toEqual(['replaced', false, true]);
  const origins = new Set(page.faults.splice(0).map((url) => new URL(url).origin));
  expect(origins).toEqual(new Set([staticHost.url, home.url, host.url]));
});
