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

  `create table matrix_identity_tokens (
    token_hash ${ddl.blob} primary key,
    user_id text not null,
    expires_at bigint not null)`,

  `create table matrix_accepted_terms (
    user_id text not null,
    policy text not null,
    version text not null,
    primary key (user_id, policy))`,

  `create table address_validations (
    sid text primary key,
    medium text not null check (medium in ('email', 'msisdn')),
    address text not null,
    secret_hash ${ddl.blob} not null,
    send_attempt bigint not null,
    next_link text,
    guesses_left integer not null check (guesses_left >= 0),
    validated_at bigint,
    expires_at bigint not null,
    unique (secret_hash, medium, address))`,

  `create table matrix_bindings (
    id ${ddl.id},
    medium text not null check (medium in ('email', 'msisdn')),
    address text not null,
    lookup_hash text not null unique,
    mxid text not null,
    bound_at bigint not null,
    notify_at bigint,
    notify_attempts integer not null default 0,
    unique (medium, address))`,
  `create index matrix_bindings_to_notify on matrix_bindings (notify_at) where notify_at is not null`,

  `create table matrix_invites (
    token text primary key,
    email text,
    room_id text not null,
    sender text not null,
    server_key_id text not null,
    public_key ${ddl.blob} not null unique,
    sealed_seed ${ddl.blob},
    expires_at bigint not null,
    check ((email is null) = (sealed_seed is null)))`,
  `create index matrix_invites_by_email on matrix_invites (email)`,
];
