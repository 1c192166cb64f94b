import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { signUp } from '../support/actors.js';
import { spawnCantus, tempDir } from '../support/servers.js';
import { checker } from './checkers.js';

// polyproto (section 6.1.1.3) demands an IA5String as uniqueIdentifier, where RFC 4524 has a DirectoryString.
const SESSION_ID = 'the session ID is an IA5String';
const IS_SESSION_ID = /"DirectoryString" corresponding to type OID 0\.9\.2342\.19200300\.100\.1\.44:/;

/** The codes of pkilint's findings, warnings and worse, on a root, an actor's certificate and the pair. */
async function findings(env) {
  const server = await spawnCantus({ CANTUS_DOMAIN: 'id.home.test', ...env });
  const dir = tempDir();
  writeFileSync(path.join(dir, 'root'), (await server.get('/ca.pem')).text);
  writeFileSync(path.join(dir, 'actor'), (await signUp(server, 'alice.b+c', 'laptop #1')).pem);
  async function lint(command, ...files) {
    const { stdout } = await checker(command, ['lint', '-s', 'WARNING', '-f', 'JSON', ...files], {
      cwd: dir,
    });
    return JSON.parse(stdout)
      .results.flatMap((result) => result.finding_descriptions)
      .map(({ severity, code, message }) =>
        IS_SESSION_ID.test(message) ? SESSION_ID : `${severity} ${code}`,
      );
  }
  return {
    root: await lint('lint_pkix_cert', 'root'),
    actor: await lint('lint_pkix_cert', 'actor'),
    chain: await lint('lint_pkix_signer_signee_cert_chain', 'root', 'actor'),
  };
}

test('pkilint finds no RFC 5280 fault in the default profile', async () => {
  expect(await findings()).toEqual({ root: [], actor: [SESSION_ID], chain: [SESSION_ID] });
});

test('all that pkilint misses in the compatible profile is the key identifiers', async () => {
  const found = Object.values(await findings({ CANTUS_CERT_PROFILE: 'compatible' })).flat();
  expect(found).toContain('ERROR pkix.authority_key_identifier_extension_absent');
  expect(found.filter((finding) => finding !== SESSION_ID && !/key_identifier|skid/.test(finding))).toEqual(
    [],
  );
});
