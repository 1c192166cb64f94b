import { createHash } from 'node:crypto';
import { expect } from 'vitest';
import { writeKey } from '../../../src/tlog/note.js';
import { keysOf, LOG } from '../../core/transparency/support.js';
import { signUp } from '../../support/actors.js';
import { eventually } from '../../support/gateway.js';
import { CORE, EXT } from '../../support/http.js';
import { deposit, publicKeyOf, resigned } from '../../support/moving.js';
import { accepted } from './support.js';

/** A visitor's message, handed on by its key alone, which can still be undone. */
export async function fillVisit(server, abroad, ask) {
  const [visitor, heir] = [await signUp(abroad, 'visitor'), await signUp(server, 'settled')];
  const [id] = await deposit(await visitor.visit(server), ['from abroad']);
  const { trial } = await accepted(server.get(`${CORE}/challenge`));
  await accepted(
    server.post(`${CORE}/messages`, {
      json: { newActorFid: heir.fid, allowedResigningKeys: [publicKeyOf(heir)] },
      headers: { 'x-p2-core-keytrial': JSON.stringify([{ ...visitor.complete(trial), trial }]) },
    }),
  );
  const batches = await accepted(heir.get(`${CORE}/messages`));
  await accepted(heir.post(`${CORE}/messages/commit`, { json: resigned(heir, batches) }));
  ask(server, `${EXT}/messages/${id}`);
}

/** Each server cosigns for the other, until the other is gone. Gives the setting that stays. */
export async function fillWitnesses(server, abroad, ask) {
  const settingsFor = async (other) => ({
    CANTUS_WITNESS_FOR: writeKey((await keysOf(other)).log),
    CANTUS_LOG_WITNESSES: `${writeKey(await other.home.witness.key())}=${other.url}/.p2/witness`,
  });
  await server.restart(await settingsFor(abroad));
  await abroad.restart(await settingsFor(server));
  for (const each of [server, abroad])
    await eventually(async () => expect((await each.get(`${LOG}/witnessed`)).status).toBe(200));
  await abroad.stop();
  await server.restart({ CANTUS_LOG_WITNESSES: '' });

  const origin = createHash('sha256').update(`${abroad.domain}${LOG}`).digest('hex');
  ask(server, `/.p2/witness/${origin}/checkpoint`);
  return { CANTUS_WITNESS_FOR: server.env.CANTUS_WITNESS_FOR };
}
