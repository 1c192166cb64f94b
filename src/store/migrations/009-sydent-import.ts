import type { Migration } from './ddl.js';

const INVITE_COLUMNS = 'token, email, room_id, sender, server_key_id, public_key, sealed_seed, expires_at';

export const sydentImport: Migration = (ddl) => [
  // An invite from Sydent has no key of its own, and SQLite cannot drop a constraint.
  `create table matrix_invites_before as select ${INVITE_COLUMNS} from matrix_invites`,
  `drop table matrix_invites`,
  `create table matrix_invites (
    token text primary key,
    email text,
    room_id text not null,
    sender text not null,
    server_key_id text not null,
    public_key ${ddl.blob} unique,
    sealed_seed ${ddl.blob},
    expires_at bigint not null,
    check (email is not null or sealed_seed is null))`,
  `insert into matrix_invites (${INVITE_COLUMNS}) select ${INVITE_COLUMNS} from matrix_invites_before`,
  `drop table matrix_invites_before`,
  `create index matrix_invites_by_email on matrix_invites (email)`,

  `create table matrix_imports (
    kind text not null check (kind in ('token', 'invite', 'ephemeral key')),
    digest ${ddl.blob} not null,
    imported_at bigint not null,
    last_run bigint not null,
    primary key (kind, digest))`,

  `alter table address_validations add column requested_by text`,
  `create index matrix_bindings_by_user on matrix_bindings (mxid)`,
  `create index matrix_identity_tokens_by_user on matrix_identity_tokens (user_id)`,
];
