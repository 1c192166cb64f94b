import path from 'node:path';
import { expect, test } from 'vitest';
import { expectStatus, signUp } from '../support/actors.js';
import { dump } from '../support/dump.js';
import { CORE, EXT } from '../support/http.js';
import { eventually, folderOf, follow, linkIn, startIdentity, V2 } from '../support/matrix.js';
import { proven } from '../support/moving.js';

const TERMS_URL = 'https://hs.test/terms';

test("an actor's deletion leaves none of their addresses, nor their Matrix ID, anywhere in the database", async () => {
  const terms = folderOf({
    'terms.yaml': `docs: { terms: { version: 1, langs: { en: { name: Terms, url: '${TERMS_URL}' } } } }`,
  });
  const { server, smtp, homeserver, user, anyone } = await startIdentity({
    CANTUS_DOMAIN: 'hs.test',
    CANTUS_MATRIX_TERMS: path.join(terms, 'terms.yaml'),
  });
  const actor = await signUp(server, 'alice');
  const [alice, bob] = [await user('_cantus_alice'), await user('bob')];
  for (const one of [alice, bob]) await one.post(`${V2}/terms`, { json: { user_accepts: [TERMS_URL] } });

  // The homeserver is down, so the invite to the bound address stays pending.
  homeserver.onbindStatus = () => 503;
  expectStatus(await bob.invite('bound@private.example'), 200);
  await alice.bind('bound@private.example');
  await eventually(() => expect(homeserver.onbinds).not.toEqual([]));
  await anyone.validate('bound@private.example');
  await alice.validate('never-bound@private.example');
  expectStatus(await alice.invite('friend@private.example'), 200);
  const json = { medium: 'email', address: 'attached@private.example' };
  const session = (await actor.post(`${EXT}/addresses/validations`, { json })).json;
  await follow(server, linkIn(smtp.mails.at(-1)));
  expect((await actor.post(`${EXT}/addresses`, { json: session })).json).toMatchObject(json);
  expectStatus(await bob.invite(json.address), 200);
  await bob.bind('bob@example.org');
  expectStatus(await bob.invite('carol@example.org'), 200);

  const tablesWith = async (pattern) =>
    Object.entries(await dump(server.env))
      .filter(([, rows]) => rows.some((row) => pattern.test(row)))
      .map(([name]) => name)
      .sort();
  const hers = /private\.example|_cantus_alice/;
  const others = await tablesWith(/@bob:|@example\.org/);
  expect(await tablesWith(hers)).toEqual([
    'actor_addresses',
    'address_validations',
    'matrix_accepted_terms',
    'matrix_bindings',
    'matrix_identity_tokens',
    'matrix_invites',
  ]);
  expectStatus(await actor.delete(`${CORE}/data`, await proven(actor)), 204);
  expect(await tablesWith(hers)).toEqual([]);
  expect(await tablesWith(/@bob:|@example\.org/)).toEqual(others);
  await expect(user('_cantus_alice')).rejects.toThrow('has been deleted');
});
