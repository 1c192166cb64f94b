import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { eventually, folderOf, V2 } from '../support/matrix.js';
import { childEnv, freePorts, ROOT } from '../support/servers.js';

const PYTHON = path.join(ROOT, 'test/interop/sydent/.venv/bin/python');
const HEADERS = 'From: {{ from|safe }}\nTo: {{ to|safe }}\nSubject: Sydent\n\n';

export const TERMS_URL = 'https://id.test/privacy-1.html';

/** A real Sydent, which listens on loopback and may reach nothing else. `admin` is the URL of its internal API. */
export async function startSydent({ publicUrl, smtp }) {
  if (!existsSync(PYTHON)) throw new Error('Sydent is missing. Run .ci/prepare/sydent.sh');
  const [port, adminPort] = await freePorts(2);
  const dir = folderOf({
    'res/matrix-org/verification_template.eml.j2': `${HEADERS}{{ token|safe }}\n`,
    'res/matrix-org/invite_template.eml.j2': `${HEADERS}{{ token|safe }} {{ ephemeral_private_key|safe }}\n`,
    'res/matrix-org/verify_response_template.html': '%(message)s',
    'terms.yaml': `master_version: 'one'
docs:
  privacy: { version: '1.0', langs: { en: { name: Privacy, url: '${TERMS_URL}' } } }
`,
    // It makes its signing key, and writes this file again with all its defaults.
    'sydent.conf': `[general]
server.name = id.test
terms.path = terms.yaml
ip.blacklist = 0.0.0.0/0,::/0
ip.whitelist = 127.0.0.1
[http]
clientapi.http.bind_address = 127.0.0.1
clientapi.http.port = ${port}
internalapi.http.bind_address = 127.0.0.1
internalapi.http.port = ${adminPort}
replication.https.bind_address = 127.0.0.1
federation.verifycerts = False
client_http_base = ${publicUrl}
[email]
email.smtphost = 127.0.0.1
email.smtpport = ${new URL(smtp.url).port}
email.hostname = id.test
email.from = Sydent <noreply@id.test>
`,
  });
  const child = spawn(PYTHON, ['-m', 'sydent.sydent'], { cwd: dir, env: { PATH: childEnv().PATH } });
  const exited = once(child, 'close');
  const stop = () => (child.kill('SIGKILL'), exited);
  onTestFinished(stop);
  let log = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (log += data));
  const url = `http://127.0.0.1:${port}`;
  await eventually(async () => expect((await fetch(url + V2).catch(() => undefined))?.status, log).toBe(200));
  return { dir, url, admin: `http://127.0.0.1:${adminPort}/_matrix/identity/internal`, stop };
}
