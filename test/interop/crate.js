import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { expectStatus, PASSWORD, register, serialOf } from '../support/actors.js';
import { SigningKey } from '../../src/pki/signing-key.js';
import { AUTH } from '../support/http.js';

const PROGRAM = path.join(import.meta.dirname, 'rust-client/target/debug/rust-client');

/**
 * The polyproto crate, `alpha` (0.9) or `beta` (the newest release), in a process of its own.
 * `call(method, args)` gives what the crate's method gave, or rejects with its error.
 */
export function crate(release, server) {
  if (!existsSync(PROGRAM)) throw new Error('The Rust client is not built. Run .ci/prepare/rust-client.sh.');
  // With an empty environment, no proxy setting leads the client away from loopback.
  const child = spawn(PROGRAM, [release], { env: {} });
  onTestFinished(() => void child.kill('SIGKILL'));
  let stderr = '';
  child.stderr.on('data', (data) => (stderr += data));
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();

  return async function call(method, args) {
    child.stdin.write(`${JSON.stringify({ method, server: server.url, ...args })}\n`);
    const { value, done } = await answers.next();
    if (done) throw new Error(`The Rust client ended in ${method}: ${stderr}`);
    const { ok, error } = JSON.parse(value);
    if (error) throw new Error(`${method}: ${error}`);
    return ok;
  };
}

/** The arguments from which the crate makes a CSR for a new key. */
export function csrArguments(fid, sessionId, key = new SigningKey()) {
  return { fid, sessionId, seed: key.seed.toString('hex') };
}

/** Registers alice and logs her in with a CSR that the crate made. */
export async function signUpWithCrate(call, server) {
  await register(server, 'alice');
  const fid = `alice@${server.domain}`;
  const csr = await call('csr', csrArguments(fid, 'laptop'));
  const json = { localName: 'alice', password: PASSWORD, csr };
  const { idCert: pem, token } = expectStatus(await server.post(`${AUTH}/login`, { json }), 201).json;
  return { fid, pem, token, serial: serialOf(pem) };
}

/** Headers for every request, which is the only way to give these to a method with no parameter for them. */
export const credentials = ({ token }, solution) => ({
  headers: { authorization: `Bearer ${token}`, 'x-p2-sensitive-solution': solution },
});

export const rootOf = async (server) => (await server.get('/ca.pem')).text;
export const isLive = async (server, { token }) =>
  (await server.get(`${AUTH}/whoami`, { token })).status === 200;

/** Key material in the crate's form: a serial's DER content, a key in SPKI's wrapping, and AES-256-GCM's ID. */
export function keyMaterial(serial) {
  const hex = BigInt(serial).toString(16);
  const bytes = [...Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex')];
  const sealed = new SigningKey().publicKey.toString('base64');
  return {
    serial_number: bytes[0] > 127 ? [0, ...bytes] : bytes,
    key_data: `-----BEGIN PUBLIC KEY-----\nMCowBQYDK2VwAyEA${sealed}\n-----END PUBLIC KEY-----\n`,
    encryption_algorithm: [...Buffer.from('300b060960864801650304012e', 'hex')],
  };
}
