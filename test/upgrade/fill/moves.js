import { PassThrough } from 'node:stream';
import { expect, onTestFinished } from 'vitest';
import { signUp } from '../../support/actors.js';
import { dump } from '../../support/dump.js';
import { eventually } from '../../support/gateway.js';
import { CORE, EXT } from '../../support/http.js';
import {
  allowResigning,
  deposit,
  offerRedirect,
  proven,
  publicKeyOf,
  redirect,
  resigned,
} from '../../support/moving.js';
import { accepted } from './support.js';

export async function fillMoves(server, alice, ask) {
  const [old, heir] = [await signUp(server, 'old'), await signUp(server, 'heir')];
  const [id] = await deposit(old, ['one', 'zwei: ü 🎵']);
  await accepted(old.post(`${CORE}/resource/moved.txt?public=true`, { body: 'left behind' }));
  await accepted(allowResigning(old, heir));
  const batches = await accepted(heir.get(`${CORE}/messages`));
  await accepted(heir.post(`${CORE}/messages/commit`, { json: resigned(heir, batches) }));
  await redirect(old, heir);
  await accepted(old.delete(`${CORE}/data`, await proven(old)));

  // A move that is under way.
  const leaving = await signUp(server, 'leaving');
  await deposit(leaving, ['two']);
  await accepted(allowResigning(leaving, heir));
  await accepted(offerRedirect(leaving, heir));
  const json = { newActorFid: heir.fid, allowedResigningKeys: [publicKeyOf(heir)] };
  await accepted(leaving.post(`${CORE}/migration/messages`, { json }));
  await accepted(alice.post(`${CORE}/resource/note.txt`, { body: 'a private note' }));
  const body = new PassThrough();
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  const unfinished = { body, headers: { 'content-length': 100 }, signal: stop.signal };
  alice.post(`${CORE}/resource/unfinished`, unfinished).catch(() => undefined);
  body.write('the first bytes');
  await eventually(async () => expect((await dump(server.env)).stages).not.toEqual([]));

  ask(server, `${EXT}/messages/${id}`);
  ask(server, `${CORE}/idcert/actor/${old.fid}`, `${CORE}/keytrial/${old.fid}`);
  ask(heir, `${CORE}/messages`, `${EXT}/messages`);
  ask(alice, `${CORE}/resource/note.txt`, `${CORE}/resource/note.txt/info`);
}
