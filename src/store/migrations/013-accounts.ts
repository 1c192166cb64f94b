import type { Migration } from './ddl.js';

export const accounts: Migration = (ddl) => [
  `create table recovery_codes (
    actor_id bigint not null references actors (id),
    code_hash text not null,
    primary key (actor_id, code_hash))`,
  `create table reset_links (
    secret_hash ${ddl.blob} primary key,
    actor_id bigint not null references actors (id),
    issued_by text,
    sent_to text,
    remove_totp smallint not null,
    keep_redirect smallint not null,
    expires_at bigint not null,
    check ((issued_by is null) <> (sent_to is null)))`,
  `alter table actor_addresses add column for_recovery smallint not null default 0`,
  `alter table actors add column password_reset_at bigint`,
  `alter table actors add column code_count text`,
  `alter table sessions add column used_at bigint`,
  `alter table sessions add column client text`,
];
