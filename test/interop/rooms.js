import { readFileSync } from 'node:fs';
import path from 'node:path';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { CLIENT, ok } from '../support/rooms.js';
import { freePorts, spawnCantus, tempDir } from '../support/servers.js';
import { startSynapse } from '../support/synapse.js';

export const DOMAIN = 'home.test';
export const userOf = (name) => `@_cantus_${name}:${DOMAIN}`;
export const text = (body) => ({ msgtype: 'm.text', body });

/** Cantus before a Synapse, set up by the steps of docs/matrix/serving-rooms.md. */
export async function startRooms({ env, config } = {}) {
  const [port] = await freePorts(1);
  const cantus = await spawnCantus({
    CANTUS_DOMAIN: DOMAIN,
    CANTUS_MATRIX_UPSTREAM: `http://127.0.0.1:${port}`,
    ...env,
  });
  const file = path.join(tempDir(), 'cantus.yaml');
  expect((await cantus.cli(['matrix', 'registration', '--output', file])).code).toBe(0);
  const synapse = await startSynapse(DOMAIN, {
    port,
    signingKey: (await cantus.cli(['matrix', 'key', 'export'])).stdout,
    config: {
      app_service_config_files: [file],
      room_list_publication_rules: [{ action: 'allow' }],
      // Or a repeated first sync would get the earlier answer.
      caches: { sync_response_cache_duration: 0 },
      ...config,
    },
  });
  return { cantus, synapse, serviceToken: parse(readFileSync(file, 'utf8')).as_token };
}

/** `ask(method, route, json)` gives the JSON of a Matrix request that must succeed. */
export const asking =
  (holder, prefix = CLIENT) =>
  (method, route, json) =>
    ok(holder.request(method, prefix + route, { json }));

/** The bodies of a room's messages, oldest first. */
export async function bodiesIn(ask, room) {
  const { chunk } = await ask('GET', `/rooms/${room}/messages?dir=b&limit=50`);
  return chunk.flatMap(({ content }) => content.body ?? []).reverse();
}
