import { inspect } from 'node:util';
import { TOTP } from 'otpauth';
import { Agent, getGlobalDispatcher, setGlobalDispatcher } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { generateKey, Server, Session, verifyMessage } from '../../src/client/index.js';
import { PASSWORD } from '../support/actors.js';
import { opensslVerify } from '../support/openssl.js';
import { startCantus } from '../support/servers.js';
import { alsoOn, codeOf, join, reaching, withPassword } from './support.js';

test('a login gives a certificate that OpenSSL accepts', async () => {
  const alice = await join(await startCantus());
  expect(opensslVerify((await alice.server.info()).root.pem, alice.certificate.pem)).toBe('cert: OK');
  expect(await alice.whoAmI()).toMatchObject({ fid: 'alice@localhost', serial: alice.certificate.serial });
  expect(inspect(alice, { depth: 9 }) + JSON.stringify(alice)).not.toContain(alice.save().token);
});

test("requests work in a program that has made undici's agent the global one", async () => {
  const [home, before, agent] = [await startCantus(), getGlobalDispatcher(), new Agent()];
  setGlobalDispatcher(agent);
  onTestFinished(() => (setGlobalDispatcher(before), agent.destroy()));
  const alice = await join(home);
  await alice.rotate();
  await alice.request('POST', '/.p2/core/v1/resource/note', { body: new Blob(['text']) });
  expect(await (await alice.fetch('GET', '/.p2/core/v1/resource/note')).text()).toBe('text');
});

test('a key that cannot be exported survives a structured clone and a rotation', async () => {
  const alice = await join(await startCantus(), { key: await generateKey({ extractable: false }) });
  const again = await Session.restore(structuredClone(alice.save()));
  await again.rotate();
  expect((await again.whoAmI()).serial).not.toBe(alice.certificate.serial);
  expect(await codeOf(again.saveAsJson())).toBe('KEY_NOT_EXTRACTABLE');
  await expect(alice.whoAmI()).rejects.toMatchObject({ kind: 'unauthenticated' });
});

test('a session comes back from JSON, and a damaged one is refused', async () => {
  const alice = await join(await startCantus());
  const json = await alice.saveAsJson();
  expect((await (await Session.restore(json)).whoAmI()).sessionId).toBe('laptop');
  const otherKey = { ...alice.save(), key: await generateKey() };
  for (const saved of [otherKey, '{}', 'null', JSON.stringify(alice.save())]) {
    expect(await codeOf(Session.restore(saved))).toBe('BAD_SAVED_SESSION');
  }
});

test('sessions are listed and ended, with a password in any script', async () => {
  const password = 'пароль 密码 🔑 é';
  const alice = await join(await startCantus(), { password });
  await alice.server.logIn({ localName: 'Alice', password, sessionId: 'a&b=c #?' });
  expect((await alice.sessions()).map(({ sessionId }) => sessionId)).toEqual(['laptop', 'a&b=c #?']);
  expect(await codeOf(alice.endSession('a&b=c #?'))).toBe('SECOND_FACTOR_REQUIRED');
  const refusal = await alice.endSession('x', { secondFactor: 'sec\nret' }).catch((error) => error);
  expect(refusal.message).toMatch(/^The password or code holds a control character/);
  await alice.endSession('a&b=c #?', { secondFactor: password });
  expect(await alice.sessions()).toHaveLength(1);
  await alice.logOut();
  await expect(alice.sessions()).rejects.toMatchObject({ kind: 'unauthenticated' });
});

test('calls during a rotation wait for the new key and token', async () => {
  const alice = await join(await startCantus());
  const calls = [alice.rotate(), alice.rotate(), alice.whoAmI(), alice.sign('text')];
  const [, , identity, message] = await Promise.all(calls);
  expect([identity.serial, message.serial]).toEqual([alice.certificate.serial, alice.certificate.serial]);
});

test('a rotation whose answer is lost leaves the session with the new key and certificate', async () => {
  const home = await startCantus();
  const lossy = async (url, init) => {
    const response = await fetch(url, init);
    if (url.includes('/session/idcert?')) throw new TypeError('fetch failed');
    return response;
  };
  const alice = await join(home, { options: { ...reaching(home), fetch: lossy } });
  const [before, key] = [alice.save(), await generateKey()];
  expect(await codeOf(alice.rotate({ key }))).toBe('ROTATION_ANSWER_LOST');
  expect((await verifyMessage(await alice.sign('hi'), reaching(home))).publicKey).toEqual(key.publicKey);

  const afterCrash = await Session.restore(before);
  expect(await codeOf(afterCrash.rotate({ key }))).toBe('ROTATION_ANSWER_LOST');
  expect(afterCrash.certificate).toEqual(alice.certificate);
});

test('the password and TOTP can be changed', async () => {
  const home = await startCantus();
  const alice = await join(home);
  const { secret } = await alice.offerTotp(withPassword);
  const code = () => {
    home.advance(30);
    return new TOTP({ secret }).generate({ timestamp: home.now() * 1000 });
  };
  await alice.confirmTotp(code());
  expect(await codeOf(alsoOn(alice, 'phone'))).toBe('TOTP_REQUIRED');
  await alice.server.logIn({ localName: 'alice', password: PASSWORD, sessionId: 'phone', totp: code() });
  await alice.changePassword('another password', { secondFactor: code() });
  await alice.removeTotp({ secondFactor: code() });
  expect(await codeOf(alsoOn(alice, 'tablet'))).toBe('WRONG_CREDENTIALS');
  await alice.server.logIn({ localName: 'alice', password: 'another password', sessionId: 'tablet' });
});

test('services are added, made primary, found by anyone and removed', async () => {
  const home = await startCantus();
  const alice = await join(home, { localName: 'a%41+b' });
  const anyone = await Server.at(`${home.url}/`);
  const [first, second] = ['https://one.example/a,b?c=d&e', 'https://two.example/'].map((url) => ({
    service: 'chat',
    url,
  }));
  expect(await anyone.services(alice.fid)).toEqual([]);
  expect(await alice.addService(first)).toEqual({ ...first, primary: true });
  await alice.addService(second);
  await alice.setPrimaryService(second, withPassword);
  await alice.removeService(first);
  expect(await anyone.services(alice.fid)).toEqual([{ ...second, primary: true }]);
});

test('any route can be called with the token, and only on the server itself', async () => {
  const alice = await join(await startCantus());
  await expect(alice.request('GET', '/.p2/cantus/v1/admin/actors')).rejects.toMatchObject({
    kind: 'forbidden',
  });
  expect(await codeOf(alice.request('GET', 'healthz'))).toBe('INVALID_URL');
});
