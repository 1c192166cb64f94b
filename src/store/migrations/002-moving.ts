import type { Migration } from './ddl.js';

export const moving: Migration = (ddl) => [
  `alter table actors add column moved_to text`,
  `alter table actors add column moved_api text`,

  `create table redirect_offers (
    actor_id bigint not null references actors (id),
    target_fid text not null,
    side text not null check (side in ('source', 'target')),
    expires_at bigint not null,
    primary key (actor_id, target_fid, side))`,
  `create unique index redirect_offers_one_target on redirect_offers (actor_id) where side = 'source'`,

  `create table key_trials (
    id ${ddl.id},
    fid text not null,
    trial text not null unique,
    expires_at bigint not null,
    completed_at bigint not null,
    purpose text not null,
    target_fid text,
    completions text not null)`,
  `create index key_trials_by_fid on key_trials (fid, id)`,
  ...ddl.forbid('key_trials', 'update'),
  ...ddl.forbid('key_trials', 'delete'),

  `create table stages (id text primary key, expires_at bigint not null)`,

  `create table signers (
    id ${ddl.id},
    fingerprint ${ddl.blob} not null unique,
    fid text not null,
    serial text not null,
    pem text not null)`,
  `create index signers_by_fid on signers (fid, serial)`,

  `create table messages (
    id ${ddl.id},
    public_id text not null unique,
    fid text not null,
    signer_id bigint not null references signers (id),
    signature text not null,
    content_hash ${ddl.blob} not null,
    size integer not null,
    created_at bigint not null,
    imported_at bigint,
    grant_id bigint,
    stage text,
    history text not null,
    content text not null)`,
  `create index messages_by_fid on messages (fid, id)`,
  `create index messages_by_signer on messages (signer_id, id)`,
  `create index messages_by_content on messages (content_hash, fid)`,
  `create index messages_staged on messages (stage) where stage is not null`,
  `create table ledger_usage (account text primary key, bytes bigint not null)`,

  `create table resign_requests (
    trial text primary key,
    old_fid text not null,
    new_fid text not null,
    allowed_keys text not null,
    confirmed_by text,
    expires_at bigint not null)`,

  `create table resign_grants (
    id ${ddl.id},
    old_fid text not null,
    new_fid text not null,
    trial text not null,
    serials text not null,
    allowed_keys text not null,
    expires_at bigint not null)`,
  `create index resign_grants_by_heir on resign_grants (new_fid, old_fid)`,

  `create table resources (
    id ${ddl.id},
    rid text not null,
    actor_id bigint not null references actors (id),
    size bigint not null,
    content_type text not null,
    sha256 text not null,
    access text not null,
    shadowed integer not null,
    created_at bigint not null,
    stage text)`,
  `create unique index resources_by_rid on resources (rid) where stage is null and shadowed = 0`,
  `create unique index resources_by_owner on resources (actor_id, rid) where stage is null`,
  `create index resources_by_actor on resources (actor_id, stage, size)`,
  `create index resources_staged on resources (stage) where stage is not null`,

  `create table resource_chunks (
    resource_id bigint not null references resources (id),
    position integer not null,
    bytes ${ddl.blob} not null,
    primary key (resource_id, position))`,

  `create table moved_resources (rid text primary key, actor_id bigint not null references actors (id))`,
];
