import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { expect } from 'vitest';
import { Session } from '../../src/client/index.js';
import { PASSWORD } from '../support/actors.js';
import { cantus, tempDir } from '../support/servers.js';
import { reaching } from './support.js';

/** A user's machine, with a configuration folder of its own, that knows these servers. */
export function machine(...servers) {
  const cwd = tempDir();
  const env = {
    XDG_CONFIG_HOME: cwd,
    CANTUS_PEERS: servers.map(({ domain, url }) => `${domain}=${url}`).join(),
  };
  const run = (line, ...input) =>
    cantus(['client', ...line.split(' ')], { env, cwd, input: input.join('\n') });
  const ok = async (...command) => {
    const { code, stdout, stderr } = await run(...command);
    expect(code, stderr).toBe(0);
    return stdout;
  };
  const folderOf = (fid) => path.join(cwd, 'cantus/profiles', ...fid.split('@').reverse());
  return {
    cwd,
    env,
    run,
    ok,
    folderOf,
    register: (fid) => ok(`register ${fid} --session laptop`, PASSWORD),
    /** The library's view of a profile, read as the docs describe it. */
    session(fid) {
      const saved = JSON.parse(readFileSync(path.join(folderOf(fid), 'session.json')));
      const { x } = new X509Certificate(saved.certificate).publicKey.export({ format: 'jwk' });
      const key = readFileSync(
        path.join(folderOf(fid), `keys/${Buffer.from(x, 'base64url').toString('hex')}.pem`),
        'utf8',
      );
      return Session.restore({ ...saved, key, domain: fid.split('@')[1] }, reaching(...servers));
    },
  };
}
