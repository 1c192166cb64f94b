import path from 'node:path';
import { expect, test } from 'vitest';
import { loadSettings } from '../../src/settings/index.js';
import { CORE, outcome } from '../support/http.js';
import { folderOf, startIdentity, V1, V2 } from '../support/matrix.js';

const termsFile = (text) => path.join(folderOf({ 'terms.yaml': text }), 'terms.yaml');
const terms = (version) =>
  termsFile(`master_version: any
docs:
  rules:
    version: ${version}
    langs:
      en: { name: Rules, url: "https://example.org/rules-${version}" }
      de: { name: Regeln, url: "https://example.org/regeln-${version}" }
  privacy:
    version: "2"
    langs:
      en: { name: Privacy, url: "https://example.org/privacy" }
`);

test('the service tells its versions, and answers unknown routes as Matrix does', async () => {
  const { server } = await startIdentity();
  for (const api of [V1, V2]) expect((await server.get(api)).json).toEqual({});
  expect((await server.get('/_matrix/identity/versions')).json.versions).toContain('v1.1');
  expect((await server.get(`${V2}/terms`)).json).toEqual({ policies: {} });
  expect(outcome(await server.get(`${V2}/nothing`))).toEqual([404, 'M_UNRECOGNIZED']);
  expect(outcome(await server.put(`${V2}/terms`))).toEqual([405, 'M_UNRECOGNIZED']);
});

test('an OpenID token buys a token that opens the identity service alone, until it ends', async () => {
  const { server, user } = await startIdentity();
  const [alice, bob] = [await user('alice'), await user('bob')];
  expect((await alice.get(`${V2}/account`)).json).toEqual({ user_id: '@alice:hs.test' });
  expect((await server.get(`${V2}/account`, { query: { access_token: bob.token } })).json.user_id).toBe(
    bob.id,
  );
  expect((await alice.post(`${CORE}/idcert`)).status).toBe(401);
  expect((await alice.post(`${V2}/account/logout`)).json).toEqual({});
  for (const caller of [alice, server])
    expect(outcome(await caller.get(`${V2}/account`))).toEqual([401, 'M_UNAUTHORIZED']);
  server.advance(91 * 24 * 3600);
  expect(outcome(await bob.get(`${V2}/account`))).toEqual([401, 'M_UNAUTHORIZED']);
  expect(server.log).not.toContain(bob.token);
});

test('a homeserver vouches only for its own users', async () => {
  const { server } = await startIdentity();
  const register = async (access_token, matrix_server_name = 'hs.test') =>
    outcome(await server.post(`${V2}/account/register`, { json: { access_token, matrix_server_name } }));
  for (const token of ['unknown', '@alice:other.test', '@alice:other.test:hs.test', '@a\nb:hs.test'])
    expect(await register(token)).toEqual([401, 'M_UNAUTHORIZED']);
  expect(await register('@alice:hs.test', 'hs.test/path?')).toEqual([400, 'M_INVALID_PARAM']);
  expect(await register(undefined)).toEqual([400, 'M_MISSING_PARAMS']);
});

test('every policy must be accepted, in any language, and again in a new version', async () => {
  const { server, user } = await startIdentity({ CANTUS_MATRIX_TERMS: terms('1.10') });
  const alice = await user('alice');
  const accept = (...names) =>
    alice.post(`${V2}/terms`, { json: { user_accepts: names.map((name) => `https://example.org/${name}`) } });
  const standing = async () => outcome(await alice.get(`${V2}/hash_details`));
  expect((await server.get(`${V2}/terms`)).json.policies.rules).toMatchObject({
    version: '1.10',
    de: { name: 'Regeln', url: 'https://example.org/regeln-1.10' },
  });
  await accept('regeln-1.10');
  expect(await standing()).toEqual([403, 'M_TERMS_NOT_SIGNED']);
  await accept('privacy');
  expect(await standing()).toEqual([200, undefined]);

  await server.restart({ CANTUS_MATRIX_TERMS: terms('3') });
  await accept('rules-1.10');
  expect(await standing()).toEqual([403, 'M_TERMS_NOT_SIGNED']);
  await accept('rules-3');
  expect(await standing()).toEqual([200, undefined]);
});

test.each([
  ['CANTUS_MATRIX_TERMS', () => termsFile('policies: {}'), /under "docs"/],
  [
    'CANTUS_MATRIX_TERMS',
    () => termsFile('docs: { a: { version: 1, langs: { en: {} } } }'),
    /docs.a.langs.en/,
  ],
  ['CANTUS_MATRIX_TEMPLATES', () => folderOf({ 'invite_template.eml': '' }), /a folder for each brand/],
  ['CANTUS_MATRIX_TEMPLATES', () => folderOf({ 'a/x.eml.j2': '{% if %}' }), /a\/x.eml.j2 is not a Jinja/],
  [
    'CANTUS_MATRIX_TEMPLATES',
    () => folderOf({ 'a/x.j2': '{% if a %}{{ a|tojson }}{% endif %}' }),
    /not found: tojson/,
  ],
  ['CANTUS_MATRIX_TEMPLATES', () => folderOf({ 'a/invite.eml': 'Hello' }), /such as invite_template/],
  ['CANTUS_MATRIX_TEMPLATES', () => folderOf({ 'a/invite_template.eml': '\n' }), /is empty/],
  [
    'CANTUS_MATRIX_TEMPLATES',
    () => folderOf({ 'a/Invite_template.eml.txt': 'Hello' }),
    /rename it to invite_template.eml$/,
  ],
  ['CANTUS_SMS_BODY', () => '{"to":{to},"text":"{text}"}', /not valid JSON/],
  ['CANTUS_SMS_BODY', () => '{to:{to},text:{text}}', /not valid JSON/],
  ['CANTUS_SMS_BODY', () => '// Ours\n{"to":"{to}","text":"{text}"}', /nor a form/],
  [
    'CANTUS_MATRIX_TERMS',
    () => termsFile('docs: { a: { version: 1, langs: { en: { name: "", url: "https://a.test" } } } }'),
    /needs a "name"/,
  ],
  ['CANTUS_SMS_COUNTRIES', () => 'DE,UK', /UK is no country's code/],
  ['CANTUS_MATRIX_NEXT_LINK_ORIGINS', () => 'https://example.org/app', /no path/],
  ['CANTUS_MAIL_FROM', () => 'Example', /noreply@example.org/],
  ['CANTUS_SMS_BODY', () => 'To={to}', /\{text\}/],
])('a wrong %s is refused with its cause', (name, value, cause) => {
  expect(() => loadSettings({ env: { [name]: value() } })).toThrow(cause);
});
