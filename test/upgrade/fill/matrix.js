import { expect } from 'vitest';
import { EXT } from '../../support/http.js';
import { follow, KEYS, linkIn, V2 } from '../../support/matrix.js';
import { tempDir } from '../../support/servers.js';
import { writeSydentFiles } from '../../support/sydent-files.js';
import { accepted } from './support.js';

const POLICY_URL = 'https://upgrade.test/rules';
export const TERMS = JSON.stringify({
  docs: { rules: { version: '1', langs: { en: { name: 'Rules', url: POLICY_URL } } } },
});

export async function fillFromSydent(server) {
  const { conf, db, bind } = writeSydentFiles(tempDir());
  bind('dora@mail.test', '@dora:hs.test');
  db.exec(
    `insert into invite_tokens values (null, 'email', 'erin@mail.test', '!r:hs.test', '@dora:hs.test', 'invited', null)`,
  );
  db.close();
  const { code, stderr } = await server.cli(['matrix', 'import-sydent', conf]);
  expect(code, stderr).toBe(0);
}

export async function fillMatrix({ server, smtp, user }, alice, ask) {
  const bob = await user('bob');
  await accepted(bob.post(`${V2}/terms`, { json: { user_accepts: [POLICY_URL] } }));
  await bob.bind('bob@mail.test');
  const invite = await accepted(bob.invite('carol@mail.test'));
  await accepted(server.get(`${KEYS}/query/hs.test`));
  const address = { medium: 'email', address: 'alice@mail.test' };
  const json = await accepted(alice.post(`${EXT}/addresses/validations`, { json: address }));
  await follow(server, linkIn(smtp.mails.at(-1)));
  await accepted(alice.post(`${EXT}/addresses`, { json }));

  const ephemeral = encodeURIComponent(invite.public_keys[1].public_key);
  ask(server, `${KEYS}/server`, `${V2}/pubkey/ephemeral/isvalid?public_key=${ephemeral}`);
  ask(bob, `${V2}/account`, `${V2}/hash_details`);
  ask(alice, `${EXT}/addresses`);
}
