import { X509Certificate } from 'node:crypto';
import { expect } from 'vitest';
import { verifySignature } from '../../../src/pki/signing-key.js';
import { signedCheckpoint } from '../../../src/tlog/checkpoint.js';
import { isAbout, readActorEntry, subjectHash } from '../../../src/tlog/entries.js';
import { openLogKeys } from '../../../src/tlog/log-keys.js';
import { Frontier, leafHash } from '../../../src/tlog/merkle.js';
import { ENTRIES, readBundle, tilePath } from '../../../src/tlog/tiles.js';
import { checkInclusion } from '../../../src/tlog/verifier.js';
import { expectStatus } from '../../support/actors.js';

export const LOG = '/.p2/log';

export const textOf = async (server, path) => expectStatus(await server.get(`${LOG}/${path}`), 200).text;

export async function keysOf(server) {
  const { x } = new X509Certificate((await server.get('/ca.pem')).text).publicKey.export({ format: 'jwk' });
  return openLogKeys(
    await textOf(server, 'keys'),
    server.domain,
    Buffer.from(x, 'base64url'),
    verifySignature,
  );
}

export async function checkpointOf(server) {
  await server.home?.sequencer.catchUp();
  return signedCheckpoint(await textOf(server, 'checkpoint'), (await keysOf(server)).log, verifySignature);
}

/** Every entry, checked against the signed checkpoint. */
export async function entriesOf(server) {
  const { size, root } = await checkpointOf(server);
  const entries = [];
  while (entries.length < size) {
    const path = tilePath({ level: ENTRIES, index: entries.length / 256 }, size - entries.length);
    const answer = await fetch(`${server.url}${LOG}/tile/${path}`);
    entries.push(...readBundle(new Uint8Array(await answer.arrayBuffer())));
  }
  expect(rootOf(entries)).toEqual(root);
  return entries;
}

export function rootOf(entries) {
  const tree = new Frontier();
  for (const entry of entries) tree.append(leafHash(entry));
  return tree.root();
}

export const about = (entries, name) =>
  entries.filter((entry) => isAbout(entry, subjectHash(name))).map(readActorEntry);

/** Gives the checkpoint under which the server proves a certificate, or throws. */
export async function proved(server, certificate) {
  const proof = await textOf(server, `proof/${certificate.serial}`);
  return checkInclusion(proof, certificate, (await keysOf(server)).log, verifySignature);
}

/** A verifier's memory of logs, which also collects what it is told. */
export function memory() {
  const known = new Map();
  const notices = [];
  return {
    notices,
    load: async (domain) => known.get(domain),
    save: async (domain, next, previous) =>
      known.get(domain) === previous && Boolean(known.set(domain, next)),
    notice: (message) => notices.push(message),
  };
}
