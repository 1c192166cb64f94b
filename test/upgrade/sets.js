import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import { statementsOf } from '../../src/store/migrate.js';
import { tempDir } from '../support/servers.js';

export const DATA_SETS = path.join(import.meta.dirname, 'releases');

/** What each release's user-files.tar.gz was made with. */
export const USER = {
  fid: 'alice@localhost',
  profile: 'client/profiles/localhost/alice',
  text: 'Kept for later: ü 🎵',
  passphrase: 'a passphrase for the upgrade tests',
  serverEnv: { CANTUS_MASTER_SECRET: 'for the upgrade tests only, and known to all' },
};

export const fileOf = (release, name) => readFileSync(path.join(DATA_SETS, release, name));

/** A backup is a database, so it also stands for the data folder that the release left. */
export function unpackBackup(release, name = 'cantus.backup.gz') {
  const dir = tempDir();
  writeFileSync(path.join(dir, 'cantus.db'), gunzipSync(fileOf(release, name)));
  return dir;
}

/** One hash for each migration up to `version`, of what it says to both engines, whatever its layout. */
export function migrationHashes(version) {
  return Array.from({ length: version }, (_, from) => {
    const statements = ['sqlite', 'postgres'].flatMap((engine) => statementsOf(engine, from, from + 1));
    return createHash('sha256').update(statements.join(';').replace(/\s+/g, ' ')).digest('hex');
  });
}

/** What a data set records of a GET, and what every later release must still answer. */
export async function answerTo(server, { path, token }) {
  const { status, json, text, headers } = await server.get(path, { token });
  return { status, body: json ?? text, ...(headers.location && { location: headers.location }) };
}
