import type { Migration } from './ddl.js';

export const matrixIdentity: Migration = (ddl) => [
  `create table matrix_keys (
    id ${ddl.id},
    key_id text not null unique,
    public_key ${ddl.blob} not null,
    sealed_seed ${ddl.blob},
    created_at bigint not null,
    expired_at bigint,
    check ((sealed_seed is null) = (expired_at is not null)))`,

  `create table matrix_remote_keys (
    server_name text primary key,
    response text not null,
    fetched_at bigint not null)`,
  `create index matrix_remote_keys_by_age on matrix_remote_keys (fetched_at)`,

  `create table actor_addresses (
    medium text not null check (medium in ('email', 'msisdn')),
    address text not null,
    actor_id bigint not null references actors (id),
    added_at bigint not null,
    primary key (medium, address))`,
  `create index actor_addresses_by_actor on actor_addresses (actor_id)`,
];
