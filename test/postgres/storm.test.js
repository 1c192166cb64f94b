import { expect, onTestFinished, test } from 'vitest';
import { serialOf } from '../support/actors.js';
import { eventually } from '../support/gateway.js';
import { INVITE_USES, QUOTA, startStorm } from './storm.js';
import { query } from './support.js';

const SEED = Number(process.env.TEST_SEED ?? 1);

/** Each finds rows that break a rule. */
const FAULTS = {
  'two live certificates for a session':
    'select 1 from certificates where invalidated_at is null group by actor_id, session_id having count(*) > 1',
  'a session whose certificate is not live':
    'select 1 from sessions where serial not in (select serial from certificates where invalidated_at is null)',
  'a live certificate with no session':
    'select 1 from certificates where invalidated_at is null and serial not in (select serial from sessions)',
  'a certificate issued under a retired root': `select 1 from audit issue
    join certificates using (serial) join roots on roots.id = root_id
    where action = 'certificate.issue' and roots.serial <> (select serial from audit
      where action in ('root.create', 'root.rotate') and id < issue.id order by id desc limit 1)`,
  'an invite used too often': `select 1 from audit where action = 'actor.register' and detail is not null
    group by detail having count(*) > ${INVITE_USES}`,
  'resources over the quota': `select 1 from resources where stage is null group by actor_id having sum(size) > ${QUOTA}`,
  'messages over the quota': `select 1 from messages where stage is null group by fid having sum(size) > ${QUOTA}`,
  'a ring of redirects': 'select 1 from actors where moved_to is not null having count(*) > 2',
};

const STORED = {
  issued: 'serial from certificates',
  revoked: 'serial from certificates where invalidated_at is not null',
  roots: 'serial from roots',
  actors: 'local_name from actors',
  resources: 'rid from resources where stage is null',
  messages: 'public_id from messages where stage is null',
  moves: "local_name || ' ' || moved_to from actors",
};

async function begin(options) {
  const storm = await startStorm({ seed: SEED, ...options });
  onTestFinished(() => storm.listeners.forEach(({ stop }) => stop()));
  const column = async (text) => (await query(storm.database, text)).map((row) => Object.values(row)[0]);
  const faults = async () => {
    const found = await Promise.all(Object.values(FAULTS).map(column));
    return Object.keys(FAULTS).filter((_, index) => found[index].length > 0);
  };
  return { ...storm, column, faults };
}

/** The certificate that an event tells of, as it is stored or as the gateway sends it. */
const subjectOf = ({ cert, serial }) => (cert ? `new ${serialOf(cert)}` : serial && `ended ${serial}`);

test('three nodes keep every rule while requests race, nodes die and connections are cut', async () => {
  const { acts, pick, round, faults, column, acknowledged, listeners, nodes } = await begin();
  for (const act of acts) await round([act, 'rotateEverywhere']);
  for (let turn = 0; turn < 12; turn++)
    await round(
      [1, 2, 3, 4].map(() => pick(acts)),
      ['kill', 'cut', 'cut'][turn % 3],
    );
  await round(['rotateEverywhere', 'revokeWhileRotating']);

  expect(await faults()).toEqual([]);
  for (const [kind, source] of Object.entries(STORED)) {
    expect(acknowledged[kind], kind).not.toEqual([]);
    expect(await column(`select ${source}`), kind).toEqual(expect.arrayContaining(acknowledged[kind]));
  }
  for (const { fid, connections } of listeners) {
    const payloads = await column(`select payload from events, sessions
      where sessions.fid = '${fid}' and session_id = 'watcher' and events.fid in ('${fid}', '*')
        and events.id > event_cursor and except_session is distinct from sessions.id order by events.id`);
    const expected = payloads.flatMap((payload) => subjectOf(JSON.parse(payload)) ?? []);
    const told = (heard) => heard.flatMap(({ d }) => subjectOf(d) ?? []);
    await eventually(() => expect(told(connections.at(-1))).toEqual(expected));
    for (const heard of connections.map(told)) expect(heard).toEqual(expected.slice(0, heard.length));
  }
  for (const { log } of nodes) expect(log).not.toMatch(/deadlock/);
}, 240_000);

test.each([
  ['pg_advisory_xact_lock(bigint)', 'rotateEverywhere', 'two live certificates for a session'],
  ['pg_advisory_xact_lock_shared(int, int)', 'rotateRoot', 'a certificate issued under a retired root'],
])('without %s, the same checks fail', async (without, act, fault) => {
  const { round, faults } = await begin({ without });
  for (let turn = 0; turn < 40 && !(await faults()).includes(fault); turn++) await round([act]);
  expect(await faults()).toContain(fault);
});
