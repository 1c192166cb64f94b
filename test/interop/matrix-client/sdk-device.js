import { createCipheriv, createHash, randomBytes } from 'node:crypto';
import { onTestFinished } from 'vitest';
import { PASSWORD } from '../../support/actors.js';
import { eventually } from '../../support/matrix.js';
import { passwordLogin } from '../../support/rooms.js';
import { createClient } from './sdk.js';

const unpadded = (bytes) => bytes.toString('base64').replace(/=+$/, '');

/** In counter mode, encrypting and decrypting are the same. */
const crypt = (bytes, { key, iv }) =>
  createCipheriv('aes-256-ctr', Buffer.from(key.k, 'base64url'), Buffer.from(iv, 'base64')).update(bytes);

/** A matrix-js-sdk client that has logged in with the password, set up its encryption and begun to sync. */
export async function startSdk(baseUrl, user) {
  const login = await createClient({ baseUrl }).loginRequest(passwordLogin(user));
  const { access_token: accessToken, user_id: userId, device_id: deviceId } = login;
  const client = createClient({ baseUrl, accessToken, userId, deviceId });
  onTestFinished(() => client.stopClient());
  await client.initRustCrypto({ useIndexedDB: false });
  await client.startClient();
  await eventually(() => {
    if (!client.isInitialSyncComplete()) throw new Error('The first sync has not ended.');
  });
  return client;
}

/** Makes a request, and again with the password if that is asked for. Tells whether it was. */
export async function withPassword(request) {
  const challenge = await request(null).then(
    () => undefined,
    (error) => (error.data?.flows ? error.data : Promise.reject(error)),
  );
  if (challenge) await request({ type: 'm.login.password', password: PASSWORD, session: challenge.session });
  return challenge !== undefined;
}

/** The SDK leaves the encryption of files to the application. */
export async function sendPicture(client, room, bytes) {
  const key = {
    kty: 'oct',
    alg: 'A256CTR',
    ext: true,
    key_ops: ['encrypt', 'decrypt'],
    k: randomBytes(32).toString('base64url'),
  };
  const file = { v: 'v2', key, iv: unpadded(Buffer.concat([randomBytes(8), Buffer.alloc(8)])) };
  const sealed = crypt(bytes, file);
  const { content_uri: url } = await client.uploadContent(sealed, { name: 'sdk.png' });
  const hashes = { sha256: unpadded(createHash('sha256').update(sealed).digest()) };
  await client.sendMessage(room, { msgtype: 'm.image', body: 'sdk.png', file: { ...file, url, hashes } });
}

/** The room's messages, oldest first: a text's body, a picture's bytes, or null for what stays encrypted. */
export async function read(client, roomId) {
  const room = client.getRoom(roomId);
  await client.scrollback(room);
  const messages = [];
  for (const event of room.getLiveTimeline().getEvents()) {
    await client.decryptEventIfNeeded(event);
    const { body, file } = event.getContent();
    if (event.isDecryptionFailure()) messages.push(null);
    else if (file) messages.push(crypt(await download(client, file.url), file).toString('hex'));
    else if (body) messages.push(body);
  }
  return messages;
}

async function download(client, mxc) {
  const url = client.mxcUrlToHttp(mxc, undefined, undefined, undefined, false, true, true);
  const response = await fetch(url, { headers: { authorization: `Bearer ${client.getAccessToken()}` } });
  return Buffer.from(await response.arrayBuffer());
}
