import { request } from 'node:http';
import { expect, test } from 'vitest';
import { listen, startCantus } from '../support/servers.js';
import { follow, sees, useBrowser } from './support.js';

const open = useBrowser();

test('the front page works under a path, with its slash or without', async () => {
  const proxy = await listen((req, res) => {
    if (!/^\/id($|[/?])/.test(req.url)) return res.writeHead(404).end();
    const answer = (reply) => reply.pipe(res.writeHead(reply.statusCode, reply.headers));
    req.pipe(request(server.url + req.url.slice(3), { method: req.method, headers: req.headers }, answer));
  });
  const server = await startCantus({ CANTUS_PUBLIC_URL: `${proxy.url}/id` });
  const page = await open(proxy, '/id/');
  await sees(page, 'How to join');
  await page.goto('/id?from=mail', { waitUntil: 'commit' });
  await sees(page, 'How to join');
  expect(page.url()).toBe(`${proxy.url}/id/?from=mail`);
  await follow(page, 'Account');
  await sees(page, 'Log in');
});
