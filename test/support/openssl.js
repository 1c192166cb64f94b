import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { tempDir } from './servers.js';

/** Runs the real `openssl` in a folder that holds `files`, and gives what it printed. */
export function openssl(args, files = {}) {
  const cwd = tempDir();
  for (const [name, content] of Object.entries(files)) writeFileSync(path.join(cwd, name), content);
  const { status, stdout, stderr, error } = spawnSync('openssl', args, { cwd, encoding: 'utf8' });
  if (status !== 0) throw error ?? new Error(`openssl ${args[0]} failed: ${stdout}${stderr}`);
  return stdout;
}

export const opensslKey = (...options) =>
  openssl(['genpkey', '-algorithm', ...(options.length ? options : ['ed25519'])]);

export function subjectOf(fid, sessionId) {
  const [name, domain] = fid.split('@');
  const components = domain
    .split('.')
    .reverse()
    .map((label) => `/DC=${label}`);
  return `${components.join('')}/CN=${name}/UID=${fid}/uniqueIdentifier=${sessionId}`;
}

export function opensslCsr(subject, { key = opensslKey(), extensions = [] } = {}) {
  return openssl(
    ['req', '-new', '-key', 'key', '-subj', subject, ...extensions.flatMap((line) => ['-addext', line])],
    { key },
  );
}

export function opensslVerify(root, certificate, options = ['-x509_strict']) {
  return openssl(['verify', ...options, '-check_ss_sig', '-CAfile', 'root', 'cert'], {
    root,
    cert: certificate,
  }).trim();
}
