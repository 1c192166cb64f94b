import { expect, test } from 'vitest';
import { checkCsr } from '../../src/pki/csr.js';
import { parseFid } from '../../src/pki/fid.js';
import { verifySignature } from '../../src/pki/signing-key.js';
import { foreignHome } from '../support/foreign-home.js';
import { spawnCantus } from '../support/servers.js';
import { crate, csrArguments } from './crate.js';

test.each([`${'a'.repeat(65)}@home.test`, `${'a'.repeat(160)}@home.test`, 'alice@home.test:8443'])(
  "Cantus reads the crate's name for %s, and looks it up for the crate",
  async (fid) => {
    const home = await foreignHome('home.test');
    const host = await spawnCantus({ CANTUS_DOMAIN: 'host.test', CANTUS_PEERS: home.peer });
    const call = crate('beta', host);
    const csr = await call('csr', csrArguments(fid, 'laptop'));
    expect((await checkCsr(csr, { fid: parseFid(fid) }, verifySignature)).fid.text).toBe(fid);
    const { pem } = await home.issue(fid);
    expect(await call('get_actor_id_certs', { fid })).toMatchObject([{ idCertPem: pem }]);
  },
);
