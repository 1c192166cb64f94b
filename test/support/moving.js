import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect } from 'vitest';
import { expectStatus, PASSWORD } from './actors.js';
import { CORE, EXT } from './http.js';
import { tempDir } from './servers.js';

/** Written out here, so that the tests hold the server to the documented bytes. */
export const signedBytes = (content) => Buffer.from(`polyproto-message-v1\n${content}`);
export const signed = (signer, content) => ({ content, signature: signer.sign(signedBytes(content)) });

export const publicKeyOf = ({ key }) =>
  `-----BEGIN PUBLIC KEY-----\nMCowBQYDK2VwAyEA${key.publicKey.toString('base64')}\n-----END PUBLIC KEY-----\n`;

export async function deposit(session, contents) {
  const json = contents.map((content) => signed(session, content));
  return expectStatus(await session.post(`${EXT}/messages`, { json }), 201).json.ids;
}

/** The options of a request with a fresh key trial, passed with the keys of `provers`, and the password. */
export async function proven(session, provers = [session], options = {}) {
  const { trial } = (await session.get(`${CORE}/challenge`)).json;
  const completions = JSON.stringify(provers.map((prover) => prover.complete(trial)));
  return { solution: PASSWORD, headers: { 'x-p2-core-keytrial': completions }, ...options };
}

export async function offerRedirect(source, target, provers, options) {
  return source.post(
    `${CORE}/migration/redirect`,
    await proven(source, provers, { json: target.fid, ...options }),
  );
}

export async function confirmRedirect(target, source) {
  const session = target.server === source.server ? target : await target.visit(source.server);
  return session.post(`${CORE}/redirect/extern`, {
    query: { redirectSourceFid: source.fid },
    solution: PASSWORD,
  });
}

export async function redirect(source, target) {
  expectStatus(await offerRedirect(source, target), 202);
  expectStatus(await confirmRedirect(target, source), 200);
}

export async function allowResigning(old, heir, provers, options) {
  const json = { newActorFid: heir.fid, allowedResigningKeys: [publicKeyOf(heir)] };
  return old.post(`${CORE}/messages`, await proven(old, provers, { json, ...options }));
}

/** Batches as the server gave them, signed anew by `heir`. */
export const resigned = (heir, batches) =>
  batches.map(({ messages }) => ({
    idCert: heir.pem,
    messages: messages.map(({ content }) => signed(heir, content)),
  }));

export async function exportOf(session, provers) {
  return expectStatus(await session.get(`${CORE}/data`, await proven(session, provers)), 200).bytes;
}

export const importInto = (session, body) =>
  session.post(`${CORE}/migration/data`, { body, solution: PASSWORD });

/** Runs the system's tar in `cwd`. */
export function tar(cwd, args, input) {
  const { status, stdout, stderr } = spawnSync('tar', args, { cwd, input, maxBuffer: 2 ** 28 });
  expect([status, stderr.toString().replace(/^.*(Removing leading|in the future).*\n/gm, '')]).toEqual([
    0,
    '',
  ]);
  return stdout;
}

export function unpack(archive) {
  const dir = tempDir();
  tar(dir, ['-xzf', '-'], archive);
  const file = (name) => path.join(dir, name);
  return {
    dir,
    file,
    read: (name) => JSON.parse(readFileSync(file(name), 'utf8')),
    write: (name, json) => writeFileSync(file(name), JSON.stringify(json, null, 2)),
    pack: (...options) => tar(dir, ['-czf', '-', ...options, '.']),
  };
}

/** An archive of these files, each given as text or as a value for JSON. */
export function archiveOf(files) {
  const dir = tempDir();
  mkdirSync(path.join(dir, 'rawr'));
  for (const [name, content] of Object.entries({ 'messages.p2mb': [], ...files }))
    writeFileSync(path.join(dir, name), typeof content === 'string' ? content : JSON.stringify(content));
  return tar(dir, ['-cf', '-', '.']);
}

/** An export with its messages signed by `heir`, and the old signatures kept. */
export function resignedArchive(archive, heir) {
  const folder = unpack(archive);
  const batches = folder.read('messages.p2mb').map(({ idCert, messages }) => ({
    idCert: heir.pem,
    messages: messages.map(({ content, signature, createdAt, history }) => ({
      ...signed(heir, content),
      createdAt,
      history: [...history, { idCert, signature }],
    })),
  }));
  folder.write('messages.p2mb', batches);
  return folder.pack();
}
