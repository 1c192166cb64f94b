import { X509Certificate } from 'node:crypto';
import { createLocalJWKSet, jwtVerify } from 'jose';
import { TOTP } from 'otpauth';
import { expect } from 'vitest';
import { postForm } from '../openid/support.js';
import { csrFor, expectStatus, logIn } from '../support/actors.js';
import { entriesOf } from '../support/crl.js';
import { AUTH, CORE } from '../support/http.js';
import { CLIENT, ok } from '../support/rooms.js';

/** How each thing in a set's expected.json is put to use. A set has those that its release knew. */
export const USES = {
  async session(server, { fid, sessionId, token }) {
    const rotated = await server.post(`${CORE}/session/idcert`, {
      token,
      body: await csrFor(fid, sessionId),
    });
    const root = new X509Certificate((await server.get('/ca.pem')).text);
    expect(new X509Certificate(expectStatus(rotated, 201).json.idCert).verify(root.publicKey)).toBe(true);
  },

  async revokedSerial(server, serial) {
    const { bytes } = expectStatus(await server.get('/ca.crl'), 200);
    expect(entriesOf(bytes)[serial]).toBe('Key Compromise');
  },

  async resetSecret(server, secret) {
    const json = { secret, newPassword: 'chosen after the upgrade' };
    const { status, text } = await server.post(`${AUTH}/reset`, { json });
    expect(status, text).toBeLessThan(300);
  },

  async matrixToken(server, token) {
    expectStatus(await server.get(`${CLIENT}/joined_rooms`, { token }), 200);
  },

  async openid(server, form) {
    const tokens = await ok(postForm(server, '/oidc/token', { grant_type: 'refresh_token', ...form }));
    const keys = createLocalJWKSet(JSON.parse((await server.get('/oidc/jwks')).text));
    const checks = { audience: form.client_id, currentDate: new Date(server.now() * 1000) };
    expect((await jwtVerify(tokens.id_token, keys, checks)).payload.sub).toBe('alice@localhost');
  },

  async totp(server, { name, secret, recoveryCode }) {
    server.advance(30);
    const totp = new TOTP({ secret }).generate({ timestamp: server.now() * 1000 });
    await logIn(server, name, 'upgraded', { totp });
    if (recoveryCode) await logIn(server, name, 'recovered', { totp: recoveryCode });
  },
};
