import { describe, expect, test } from 'vitest';
import { signUp } from '../support/actors.js';
import { opensslVerify } from '../support/openssl.js';
import { spawnCantus } from '../support/servers.js';
import { crate, rootOf, signUpWithCrate } from './crate.js';

const VERIFIED = 'verified';
const BAD_SIGNATURE = expect.stringContaining('BadSignature');

// The table of profiles in docs/building/using-the-rust-crate.md.
const EXPECTED = {
  strict: {
    alpha: expect.stringContaining('Invalid OID'),
    beta: BAD_SIGNATURE,
    openssl: VERIFIED,
    opensslStrict: VERIFIED,
  },
  compatible: {
    alpha: BAD_SIGNATURE,
    beta: VERIFIED,
    openssl: VERIFIED,
    opensslStrict: expect.stringContaining('Missing Authority Key Identifier'),
  },
  legacy: {
    alpha: VERIFIED,
    beta: expect.stringContaining('Malformed'),
    openssl: VERIFIED,
    opensslStrict: expect.stringContaining('Missing Authority Key Identifier'),
  },
};

async function verdict(verify) {
  try {
    await verify();
    return VERIFIED;
  } catch (error) {
    return error.message;
  }
}

describe.each(['alpha', 'beta'])('a certificate for a CSR from the %s crate', (release) => {
  test.each(Object.keys(EXPECTED))('in the %s profile verifies where the manual says', async (profile) => {
    const server = await spawnCantus({ CANTUS_DOMAIN: 'id.home.test', CANTUS_CERT_PROFILE: profile });
    const crates = { alpha: crate('alpha', server), beta: crate('beta', server) };
    const { pem } = await signUpWithCrate(crates[release], server);
    const root = await rootOf(server);
    expect({
      alpha: await verdict(() => crates.alpha('verify', { root, pem })),
      beta: await verdict(() => crates.beta('verify', { root, pem })),
      openssl: await verdict(() => opensslVerify(root, pem, [])),
      opensslStrict: await verdict(() => opensslVerify(root, pem)),
    }).toEqual(EXPECTED[profile]);
  });
});

test.each([
  ['alpha', 'legacy'],
  ['beta', 'compatible'],
])('after a rotation into its profile, the %s crate verifies renewed sessions', async (release, profile) => {
  const server = await spawnCantus();
  const alice = await signUp(server);
  expect((await server.cli(['key', 'rotate'], { env: { CANTUS_CERT_PROFILE: profile } })).code).toBe(0);
  const { pem } = await alice.rotate();
  const call = crate(release, server);
  expect(await call('verify', { root: await rootOf(server), pem })).toBe(pem);

  const stranger = await rootOf(await spawnCantus({ CANTUS_CERT_PROFILE: profile }));
  await expect(call('verify', { root: stranger, pem })).rejects.toThrow('BadSignature');
});
