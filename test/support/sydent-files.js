import Database from 'better-sqlite3';
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import path from 'node:path';

export const PEPPER = 'pepper';

/** Writes a sydent.conf, and a database with the columns that an import reads. `more` goes on in the file. */
export function writeSydentFiles(dir, more = '') {
  const seed = randomBytes(32);
  const conf = path.join(dir, 'sydent.conf');
  writeFileSync(conf, `[crypto]\ned25519.signingkey = ed25519 0 ${seed.toString('base64')}\n${more}`);
  const db = new Database(path.join(dir, 'sydent.db'));
  db.exec(`pragma synchronous = off;
    pragma user_version = 5;
    create table global_threepid_associations (id integer primary key autoincrement, medium, address, mxid, ts, notAfter);
    create table local_threepid_associations (id integer primary key autoincrement, medium, address, mxid, ts);
    create table invite_tokens (id integer primary key, medium, address, room_id, sender, token, sent_ts);
    create table ephemeral_public_keys (id integer primary key, public_key);
    create table accounts (user_id primary key, consent_version);
    create table tokens (token primary key, user_id);
    create table accepted_terms_urls (user_id, url);
    create table threepid_validation_sessions (id);
    create table peers (id);
    create table hashing_metadata as select '${PEPPER}' as lookup_pepper`);
  const binding = db.prepare('insert into global_threepid_associations values (null, ?, ?, ?, ?, ?)');
  const bind = (address, mxid, { medium = 'email', ts = 1e12, notAfter = 9e12 } = {}) =>
    binding.run(medium, address, mxid, ts, notAfter);
  return { conf, seed, db, bind };
}
