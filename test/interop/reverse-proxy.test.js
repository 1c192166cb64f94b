import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import https from 'node:https';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { openssl, opensslKey } from '../support/openssl.js';
import { freePorts, ROOT, startCantus, tempDir } from '../support/servers.js';

const NGINX = '/usr/sbin/nginx';

/** Cantus behind deploy/nginx.conf, in which only the addresses and the certificate are changed. */
async function startBehindNginx() {
  if (!existsSync(NGINX)) throw new Error('nginx is missing. Run .ci/prepare/nginx.sh.');
  const [dir, [port], key] = [tempDir(), await freePorts(1), opensslKey()];
  const url = `https://127.0.0.1:${port}`;
  const server = await startCantus({
    CANTUS_DOMAIN: 'home.test',
    CANTUS_PUBLIC_URL: url,
    CANTUS_TRUSTED_PROXIES: '127.0.0.1',
  });
  const naming = ['-subj', '/CN=nginx', '-addext', 'subjectAltName=IP:127.0.0.1'];
  const ca = openssl(['req', '-x509', '-key', 'key', ...naming], { key });
  const site = readFileSync(path.join(ROOT, 'deploy/nginx.conf'), 'utf8')
    .replace('127.0.0.1:8080', new URL(server.url).host)
    .replace('listen 443', `listen 127.0.0.1:${port}`)
    .replace('listen [::]:443 ssl;', '')
    .replaceAll(/\/etc\/letsencrypt\/[^;]+/g, 'tls.pem');
  const scratch = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${dir};`,
  );
  const main = `daemon off; master_process off; pid ${dir}/pid; events {}
    http { access_log off; ${scratch.join(' ')} ${site} }`;
  writeFileSync(path.join(dir, 'tls.pem'), key + ca);
  writeFileSync(path.join(dir, 'nginx.conf'), main);
  const nginx = spawn(NGINX, ['-p', dir, '-e', 'stderr', '-c', path.join(dir, 'nginx.conf')], {
    stdio: 'inherit',
  });
  onTestFinished(() => void nginx.kill('SIGKILL'));

  const get = async (target) => {
    const [response] = await once(
      https.get(url + target, { ca, agent: false, maxHeaderSize: 65_536 }),
      'response',
    );
    return { status: response.statusCode, headers: response.headers, body: await text(response) };
  };
  await expect.poll(async () => (await get('/readyz')).status, { timeout: 20_000 }).toBe(200);
  return { url, ca, get };
}

test('the nginx site passes the log, the gateway, and an OpenID redirect with the longest state', async () => {
  const { url, ca, get } = await startBehindNginx();
  expect((await get('/.p2/log/checkpoint')).body).toMatch(/^home\.test\/\.p2\/log\n/);

  const gateway = new WebSocket(`${url.replace('https', 'wss')}/.p2/core/v1/gateway`, { ca });
  const [hello] = await once(gateway, 'message');
  gateway.terminate();
  expect(JSON.parse(hello)).toMatchObject({ n: 'core', op: 1 });

  const query = new URLSearchParams({
    client_id: 'polyproto',
    response_type: 'code',
    scope: 'openid',
    redirect_uri: 'http://127.0.0.1/done',
    code_challenge: 'A'.repeat(43),
    code_challenge_method: 'S256',
    prompt: 'none',
  });
  // A slash comes back as three characters.
  const state = '/'.repeat(7900);
  const answer = await get(`/oidc/auth?${query}&state=${state}`);
  expect(answer.status).toBe(303);
  expect(Object.fromEntries(new URL(answer.headers.location).searchParams)).toMatchObject({
    error: 'login_required',
    iss: `${url}/oidc`,
    state,
  });
});
