// Hashed look-ups in Cantus and in Sydent, on the same bindings.
import Database from 'better-sqlite3';
import { execFileSync } from 'node:child_process';
import { hash, randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { compare, load, request } from './support/load.js';
import { freePort, newDir, ROOT, startCantus, startProcess } from './support/processes.js';

const PYTHON = path.join(ROOT, 'test/interop/sydent/.venv/bin/python');
const API = '/_matrix/identity/v2';
/** Sydent reads through all its bindings for each request, so a large number alone would flatter Cantus. */
const BINDINGS = [1000, 100_000];
/** Addresses in a request: an invite, and an address book. Every second address is bound. */
const SIZES = [1, 100];
const DISTINCT_REQUESTS = 1000;
const TOKEN = randomBytes(32).toString('hex');
const USER = '@reader:example.org';

const addressOf = (index) => `user${index}@example.org`;
const mxidOf = (index) => `@user${index}:example.org`;
const hashOf = (index, pepper) => hash('sha256', `${addressOf(index)} email ${pepper}`, 'base64url');

/** Each server, and the SQL that gives it a token and a binding. Validating them all would take hours. */
const contenders = {
  async cantus() {
    const dir = newDir();
    return {
      ...(await startCantus(dir)),
      file: path.join(dir, 'cantus.db'),
      account: `insert into matrix_identity_tokens values (x'${hash('sha256', TOKEN)}', '${USER}', 9e9)`,
      binding: `insert into matrix_bindings (id, medium, address, lookup_hash, mxid, bound_at)
        values (?, 'email', ?, ?, ?, 0)`,
    };
  },

  async sydent() {
    execFileSync(path.join(ROOT, '.ci/prepare/sydent.sh'));
    const [cwd, port] = [newDir(), await freePort()];
    mkdirSync(path.join(cwd, 'res'));
    const config = `[general]
server.name = localhost
log.level = WARNING
[http]
clientapi.http.bind_address = 127.0.0.1
clientapi.http.port = ${port}
[crypto]
ed25519.signingkey = ed25519 0 ${randomBytes(32).toString('base64')}
`;
    writeFileSync(path.join(cwd, 'sydent.conf'), config);
    return {
      ...(await startProcess(PYTHON, ['-m', 'sydent.sydent'], { port, cwd, env: {} })),
      file: path.join(cwd, 'sydent.db'),
      account: `insert into accounts (user_id, created_ts) values ('${USER}', 0);
        insert into tokens (token, user_id) values ('${TOKEN}', '${USER}')`,
      binding: `insert into global_threepid_associations
        (originId, medium, address, lookup_hash, mxid, ts, notBefore, notAfter, originServer, sgAssoc)
        values (?, 'email', ?, ?, ?, 0, 0, 9e12, 'localhost', '{}')`,
    };
  },
};

async function call({ url }, route, body) {
  const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' };
  const response = await fetch(url + API + route, { method: body ? 'POST' : 'GET', headers, body });
  if (!response.ok) throw new Error(`${route} was refused: ${await response.text()}`);
  return response.json();
}

/** Gives the server's pepper. */
async function populate(server, bindings) {
  const db = new Database(server.file);
  db.exec(server.account);
  const pepper = (await call(server, '/hash_details')).lookup_pepper;
  const insert = db.prepare(server.binding);
  db.transaction(() => {
    for (let index = 0; index < bindings; index++)
      insert.run(index + 1, addressOf(index), hashOf(index, pepper), mxidOf(index));
  })();
  db.close();
  return pepper;
}

/** Checks that the server answers rightly, and gives a function that loads it for a while. */
async function loader(server, bindings, size) {
  const { pepper, port } = server;
  const indexAt = (place) => ((place * 7919) % bindings) + (place % 2) * bindings;
  const lists = Array.from({ length: DISTINCT_REQUESTS }, (_, turn) =>
    Array.from({ length: size }, (_, place) => indexAt(turn * size + place)),
  );
  const bodies = lists.map((list) =>
    JSON.stringify({ algorithm: 'sha256', pepper, addresses: list.map((index) => hashOf(index, pepper)) }),
  );
  const { mappings } = await call(server, '/lookup', bodies[0]);
  if (
    lists[0].some(
      (index) => mappings[hashOf(index, pepper)] !== (index < bindings ? mxidOf(index) : undefined),
    )
  )
    throw new Error(`The server on port ${port} gave wrong mappings.`);
  const requests = bodies.map((body) => request('POST', `${API}/lookup`, { token: TOKEN, body }));
  let turn = 0;
  return (seconds) => load({ port, seconds, client: () => () => requests[turn++ % requests.length] });
}

async function among(bindings, seconds) {
  const servers = {};
  try {
    for (const [name, start] of Object.entries(contenders)) {
      servers[name] = await start();
      servers[name].pepper = await populate(servers[name], bindings);
    }
    const rows = [];
    for (const addresses of SIZES) {
      const loaders = {};
      for (const [name, server] of Object.entries(servers))
        loaders[name] = await loader(server, bindings, addresses);
      const { cantus, sydent } = await compare(loaders, seconds);
      rows.push(
        [
          `hashed look-ups a second, ${addresses} in a request, among ${bindings} bindings`,
          Math.round(cantus),
        ],
        ['Sydent', `${Math.round(sydent)} (Cantus: ${(cantus / sydent).toFixed(2)}×)`],
      );
    }
    return rows;
  } finally {
    await Promise.all(Object.values(servers).map((server) => server.stop()));
  }
}

export async function hashedLookups({ seconds }) {
  const rows = [];
  for (const bindings of BINDINGS) rows.push(...(await among(bindings, seconds)));
  return rows;
}
