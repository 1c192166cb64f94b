import fc from 'fast-check';
import { expect, test } from 'vitest';
import { localNameOf, localpartOf } from '../../src/rooms/homeserver/user-ids.js';
import { Events, typeToGrid, typeToMatrix } from '../../src/grid/translation/events.js';
import { Ids } from '../../src/grid/translation/ids.js';
import { gridId } from '../support/rooms.js';

const ids = new Ids('home.test');
const events = new Events(ids);
const holds = (...parts) => fc.assert(fc.property(...parts), { seed: 8, numRuns: 300 });
const plain = (value) => JSON.parse(JSON.stringify(value));

const localName = fc.stringMatching(/^[a-z0-9_][a-z25b._%+-]{0,12}$/);
const server = fc.constantFrom('home.test', 'HOME.test', 'far.test', 'far.test:8448', '[::1]:80');
const opaque = fc.oneof(
  fc.stringMatching(/^[!-9;-~]{1,12}$/),
  fc.constant('matrix'),
  localName.map(localpartOf),
);
const hash = fc.stringMatching(/^[\w+/-]{43}$/);
const named = fc.tuple(opaque, server).map((parts) => parts.join(':'));
const ALICE = gridId('@', 'alice@home.test');

test('every local name has a Matrix name of its own, made of what Matrix allows', () => {
  holds(localName, (name) => {
    expect(localpartOf(name)).toMatch(/^_cantus_[a-z0-9._=-]+$/);
    expect(localNameOf(localpartOf(name))).toBe(name);
  });
  for (const other of ['alice', '_cantus', '_cantus_', '_cantus_a+b', '_cantus_a=2B', '_cantus_A'])
    expect(localNameOf(other), other).toBeUndefined();
});

test('every Matrix ID becomes a sigil and base64 of name@realm, and comes back the same', () => {
  const id = fc.oneof(
    named.map((rest) => ['user', `@${rest}`]),
    fc.oneof(named, hash).map((rest) => ['channel', `!${rest}`]),
    fc.oneof(named, hash).map((rest) => ['event', `$${rest}`]),
  );
  holds(id, ([kind, matrixId]) => {
    const translated = ids.toGrid(kind, matrixId);
    expect(translated).toMatch(/^[@#$][\w-]+$/);
    expect(Buffer.from(translated.slice(1), 'base64url').toString()).toMatch(/.@./);
    expect(ids.toMatrix(kind, translated)).toBe(matrixId);
  });
});

test("an actor has one ID, which the homeserver's own user of that name does not share", () => {
  expect(ids.toGrid('user', '@_cantus_alice:home.test')).toBe(ALICE);
  expect(ids.toGrid('user', '@alice:home.test')).not.toBe(ALICE);
  expect(ids.toGrid('user', '@bob:far.test')).toBe(gridId('@', 'bob@far.test'));
  for (const form of [ALICE, '@Alice@Home.test', gridId('@', 'alice@home.test\n')])
    expect(ids.toMatrix('user', form)).toBe('@_cantus_alice:home.test');
  expect(ids.aliasToMatrix('#a@b@far.test:8448')).toBe('#a@b:far.test:8448');
  expect(ids.aliasToGrid('#a@b:far.test:8448')).toBe('#a@b@far.test:8448');
});

test('what is no ID is refused with a reason', () => {
  for (const text of ['', '@', 'alice', '@alice:home.test', `${ALICE}=`, '#YUBi', '@@home.test', '@a@b c'])
    expect(() => ids.toMatrix('user', text), text).toThrow(/names no user/);
  expect(() => ids.toMatrix('channel', '#lobby@home.test')).toThrow(/not the ID/);
  expect(() => ids.aliasToMatrix('#a:b@home.test')).toThrow(/colon/);
});

test('no Matrix event type can pass for another in the Grid', () => {
  const type = fc
    .array(fc.constantFrom('m.room.', 'g.c.', 'matrix:', 'member', 'x.'))
    .map((parts) => parts.join(''));
  holds(type, (matrixType) => void expect(typeToMatrix(typeToGrid(matrixType))).toBe(matrixType));
  expect(['m.room.member', 'g.c.member', 'm.reaction'].map(typeToGrid)).toEqual([
    'g.c.member',
    'matrix:g.c.member',
    'm.reaction',
  ]);
});

test.each([
  [
    {
      type: 'g.c.message',
      content: { body: { 'text/plain': 'hi', 'text/html': '<b>hi</b>', 'text/markdown': '**hi**' } },
    },
    {
      type: 'm.room.message',
      content: {
        msgtype: 'm.text',
        body: 'hi',
        format: 'org.matrix.custom.html',
        formatted_body: '<b>hi</b>',
        'g.body': { 'text/markdown': '**hi**' },
      },
    },
  ],
  [
    {
      type: 'g.c.message',
      content: {
        msgtype: 'm.emote',
        body: { 'text/plain': '* waves' },
        'm.new_content': { body: { 'text/plain': 'waves' } },
        'm.relates_to': { event_id: gridId('$', 'e@far.test') },
      },
    },
    {
      type: 'm.room.message',
      content: {
        msgtype: 'm.emote',
        body: '* waves',
        'm.new_content': { msgtype: 'm.text', body: 'waves' },
        'm.relates_to': { event_id: '$e:far.test' },
      },
    },
  ],
  [
    { type: 'g.c.member', scope: ALICE, content: { membership: 'join' } },
    { type: 'm.room.member', stateKey: '@_cantus_alice:home.test', content: { membership: 'join' } },
  ],
  [
    { type: 'g.c.power_levels', scope: '', content: { users: { [ALICE]: 50 }, events: { 'g.c.name': 50 } } },
    {
      type: 'm.room.power_levels',
      stateKey: '',
      content: { users: { '@_cantus_alice:home.test': 50 }, events: { 'm.room.name': 50 } },
    },
  ],
  [
    {
      type: 'g.c.canonical_alias',
      scope: '',
      content: { alias: '#a@home.test', alt_aliases: ['#b@far.test'] },
    },
    {
      type: 'm.room.canonical_alias',
      stateKey: '',
      content: { alias: '#a:home.test', alt_aliases: ['#b:far.test'] },
    },
  ],
  [
    { type: 'org.example.note', scope: '@kept', content: { body: 'kept' } },
    { type: 'org.example.note', stateKey: '@kept', content: { body: 'kept' } },
  ],
])('an event is translated both ways: $type', (grid, matrix) => {
  expect(plain(events.draftToMatrix(grid))).toEqual(matrix);
  expect(plain(events.draftToGrid(matrix))).toEqual(grid);
});

test('a message needs text, which may be bare or only HTML', () => {
  const bodyOf = (body) => events.draftToMatrix({ type: 'g.c.message', content: { body } }).content.body;
  expect(bodyOf('bare')).toBe('bare');
  expect(bodyOf({ 'text/html': '<h1>A</h1>1 &lt; 2' })).toBe('A\n1 < 2');
  for (const body of [undefined, {}, { 'text/plain': 1 }, { 'text/plain': '', 'text/html': [] }])
    expect(() => bodyOf(body)).toThrow(/content.body/);
});

test('a Matrix message shows Grid readers the text that it shows Matrix readers', () => {
  const content = { msgtype: 'm.text', body: 'yes', 'g.body': { 'text/plain': 'no', 'text/html': 'no' } };
  expect(plain(events.draftToGrid({ type: 'm.room.message', content })).content).toEqual({
    body: { 'text/plain': 'yes' },
  });
});

test('no content that a room can hold stops the translation', () => {
  const type = fc.constantFrom(
    'message',
    'member',
    'create',
    'power_levels',
    'canonical_alias',
    'join_rules',
  );
  const key = fc.constantFrom(
    'body',
    'users',
    'events',
    'alias',
    'allow',
    'creator',
    'm.relates_to',
    'm.new_content',
    '__proto__',
  );
  holds(type, fc.dictionary(key, fc.jsonValue({ maxDepth: 2 })), fc.string(), (name, content, state_key) => {
    const event = events.toGrid('!r:far.test', { type: `m.room.${name}`, content, state_key });
    expect(event).toMatchObject({ type: `g.c.${name}`, channel: gridId('#', 'r@far.test') });
  });
});
