import type { Migration } from './ddl.js';

export const transparency: Migration = (ddl) => [
  `create table log_head (
    id integer primary key check (id = 1),
    generation bigint not null,
    sealed_key ${ddl.blob} not null,
    handovers text not null,
    follows text,
    size bigint not null,
    checkpoint text not null)`,
  ...ddl.forbid('log_head', 'delete'),

  `create table log_restores (restored_at bigint not null)`,

  `create table log_waiting (
    id ${ddl.id},
    entries ${ddl.blob} not null,
    succession text,
    created_at bigint not null)`,

  `create table log_tiles (
    level integer not null,
    number bigint not null,
    data ${ddl.blob} not null,
    primary key (level, number))`,
  ...ddl.forbid('log_tiles', 'delete'),

  // By the certificate's ID and not its random serial, so that a batch is written to the end of one page.
  `create table log_positions (
    certificate_id bigint primary key,
    entry_index bigint not null,
    succession text)`,

  `create table log_cosignatures (
    witness text primary key,
    size bigint not null,
    checkpoint text not null,
    cosignature text not null,
    cosigned_at bigint not null)`,

  `create table witnessed_logs (origin text primary key, checkpoint text not null)`,

  `create table foreign_logs (
    domain text primary key,
    log_key text not null,
    stamp_key text not null,
    checkpoint text not null,
    contradiction text,
    reported text)`,
];
