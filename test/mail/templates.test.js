import fc from 'fast-check';
import { simpleParser } from 'mailparser';
import path from 'node:path';
import { expect, test } from 'vitest';
import { headerText, inline } from '../../src/mail/text.js';
import { folderOf, follow, linkIn, startIdentity } from '../support/matrix.js';
import { startCantus } from '../support/servers.js';

const EMAIL = 'bob@example.org';

/** An invite with a fixed boundary, and a name at the start of a line: the worst that an operator could write. */
const multipart = (plain, html, url) => `Date: ${plain('date')}
From: ${plain('from')}
To: ${plain('to')}
Message-ID: ${plain('messageid')}
Subject: ${plain('subject_header_value')}
X-Room: ${plain('room_name')}
Content-Type: multipart/alternative; boundary="edge"

--edge
Content-Type: text/plain; charset=UTF-8

${plain('sender_display_name')}
${plain('room_alias')}
--edge
Content-Type: text/html; charset=UTF-8

<p>${html('sender_display_name')} ${html('bracketed_room_name')}</p>
<a href="${plain('web_client_location')}/?room=${url('room_name')}&none=${url('guest_user_id')}">Join</a>
--edge--
`;

const BRANDS = {
  'jinja/invite_template.eml.j2': multipart(
    (name) => `{{ ${name}|safe }}`,
    (name) => `{{ ${name} }}`,
    (name) => `{{ ${name}|urlencode }}`,
  ),
  'percent/invite_template.eml': multipart(
    (name) => `%(${name})s`,
    (name) => `%(${name}_forhtml)s`,
    (name) => `%(${name}_forurl)s`,
  ),
};

test.each(['jinja', 'percent'])('in the %s format, names add no header, part or markup', async (brand) => {
  const { smtp, user } = await startIdentity({ CANTUS_MATRIX_TEMPLATES: folderOf(BRANDS) });
  await (
    await user('alice')
  ).invite(EMAIL, {
    brand,
    room_name: `é'"><b>/\r\nBcc: x@y\u2028{{ token }}%(token)s`,
    sender_display_name: '<img src=x>\n\n--edge\nContent-Type: a/b\n',
    room_alias: ' --edge',
    room_type: 'm.space',
    'org.matrix.web_client_location': 'https://app.test/"><i>',
    to: 'other@example.org',
    from: 'other@example.org',
    subject_header_value: 'Forged',
    sender_display_name_forhtml: '<u>',
  });
  const [mail] = smtp.mails;
  expect([...mail.headers.keys()]).toEqual([
    'date',
    'from',
    'to',
    'message-id',
    'subject',
    'x-room',
    'content-type',
  ]);
  expect([mail.recipients, mail.to.text, mail.from.text]).toEqual([[EMAIL], EMAIL, 'noreply@localhost']);
  expect(mail.subject).toBe('<img src=x> --edge Content-Type: a/b invites you to a space');
  expect(mail.raw.match(/^--edge/gm)).toHaveLength(3);
  expect(mail.html.match(/<[^>]*>/g)).toEqual([
    '<p>',
    '</p>',
    '<a href="https://app.test/%22%3E%3Ci%3E/?room=%C3%A9%27%22%3E%3Cb%3E/%20Bcc%3A%20x%40y%20%7B%7B%20token%20%7D%7D%25%28token%29s&none=">',
    '</a>',
  ]);
});

test('long names in any script leave a link within the longest line of mail', async () => {
  const link = `https://app.test/?${'x'.repeat(600)}&room=%(room_name_forurl)s&by=%(sender_display_name_forurl)s`;
  const { smtp, user } = await startIdentity({
    CANTUS_MATRIX_TEMPLATES: folderOf({ 'only/invite_template.eml': `Subject: Hello\n\n${link}` }),
  });
  await (
    await user('alice')
  ).invite(EMAIL, { room_name: '歌'.repeat(99), sender_display_name: '🎵'.repeat(99) });
  const { href, searchParams } = linkIn(smtp.mails[0]);
  expect(href.length).toBeLessThanOrEqual(998);
  expect([searchParams.get('room'), searchParams.get('by')]).toEqual([
    `${'歌'.repeat(19)}…`,
    `${'🎵'.repeat(14)}…`,
  ]);
});

test('any text comes out of a subject as it went in, on short lines', async () => {
  const property = fc.asyncProperty(
    fc.string({ unit: 'grapheme', minLength: 1, maxLength: 90 }),
    async (text) => {
      const subject = `a${inline(text, 255)}z`;
      const header = `Subject: ${headerText(subject)}`;
      expect((await simpleParser(`${header}\n\n`)).subject).toBe(subject);
      for (const line of header.split('\n')) expect(line).toMatch(/^[ -~]{1,78}$/);
    },
  );
  await fc.assert(property, { seed: 7, numRuns: 50 });
});

test('a brand picks its folder, and falls back to the default brand and then to our own', async () => {
  const root = folderOf({
    'brands/red/verification_template.eml.j2': Buffer.from(
      '\ufeffSubject: red\r\n\r\n{% include "link.j2" %}',
      'utf16le',
    ),
    'brands/red/verification_template.eml': 'Subject: older\n\n',
    'brands/red/verify_response_template.html': '<p style="width: 100%%">red: %(message)s</p>',
    'brands/link.j2': '{{ link|safe }}',
    'brands/blue/verification_template.eml': '\nSubject: blue 100%% a&&b\n\n%(link)s\n',
    'brands/blue/verify_response_template.http': 'blue: %(message)s',
    'outside/verification_template.eml': 'Subject: outside\n\n%(link)s',
  });
  const { server, smtp, user } = await startIdentity({
    CANTUS_MATRIX_TEMPLATES: path.join(root, 'brands'),
    CANTUS_MATRIX_DEFAULT_BRAND: 'blue',
  });
  const alice = await user('alice');
  const branded = async (brand) => {
    await alice.requestToken(EMAIL, { brand, client_secret: `s${smtp.mails.length}` });
    const mail = smtp.mails.at(-1);
    return [mail.subject, (await follow(server, linkIn(mail))).text.split(': Your')[0]];
  };
  expect(await branded('red')).toEqual(['red', '<p style="width: 100%">red']);
  for (const brand of [
    undefined,
    'green',
    '../outside',
    path.join(root, 'outside'),
    'blue/../red',
    '__proto__',
  ])
    expect(await branded(brand)).toEqual(['blue 100% a&b', 'blue']);
  await alice.invite(EMAIL, { brand: 'red', 'org.matrix.web_client_location': 'javascript:void 0' });
  expect(smtp.mails.at(-1).subject).toBe('@alice:hs.test invites you to a room');
  expect(linkIn(smtp.mails.at(-1)).origin).toBe('https://app.element.io');
});

test('a user ID adds no markup to a migration mail that trusts it', async () => {
  const template = 'Content-Type: text/html\n\n<p>{{ mxid|safe }}</p>';
  const { smtp, user } = await startIdentity({
    CANTUS_MATRIX_TEMPLATES: folderOf({ 'only/migration_template.eml.j2': template }),
  });
  await (await user('<b>')).bind(EMAIL);
  await (await user('bob')).bind(EMAIL);
  expect(smtp.mails.at(-1).html.trim()).toBe('<p>@%3Cb%3E:hs.test</p>');
});

test('a default brand that has no folder stops the start', async () => {
  const env = { CANTUS_MATRIX_TEMPLATES: folderOf(BRANDS), CANTUS_MATRIX_DEFAULT_BRAND: 'green' };
  await expect(startCantus(env)).rejects.toThrow(/CANTUS_MATRIX_DEFAULT_BRAND .* names no folder/);
});
