import { createHash } from 'node:crypto';
import path from 'node:path';
import { statementsOf } from '../../src/store/migrate.js';

export const DATA_SETS = path.join(import.meta.dirname, 'releases');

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
