import type { Migration } from './ddl.js';

export const homeServer: Migration = (ddl) => [
  `create table meta (name text primary key, value text not null)`,

  `create table roots (
    id ${ddl.id},
    serial text not null unique,
    pem text not null,
    profile text not null,
    sealed_key ${ddl.blob},
    assertion_key ${ddl.blob} not null,
    not_before bigint not null,
    not_after bigint not null,
    retired_at bigint,
    compromised_at bigint)`,
  `create unique index roots_one_current on roots ((retired_at is null)) where retired_at is null`,
  ...ddl.forbid('roots', 'delete'),

  `create table actors (
    id ${ddl.id},
    local_name text not null unique,
    password_hash text,
    status text not null check (status in ('active', 'suspended', 'deleted')),
    admin smallint not null default 0,
    totp_secret ${ddl.blob},
    totp_pending ${ddl.blob},
    totp_pending_session bigint,
    totp_pending_until bigint,
    totp_last_step bigint not null default 0,
    created_at bigint not null)`,
  ...ddl.forbid('actors', 'delete'),

  `create table invites (
    id ${ddl.id},
    code_hash ${ddl.blob} not null unique,
    uses_left integer not null check (uses_left >= 0),
    created_at bigint not null,
    expires_at bigint not null)`,

  `create table certificates (
    id ${ddl.id},
    serial text not null unique,
    actor_id bigint not null references actors (id),
    session_id text not null,
    root_id bigint not null references roots (id),
    public_key ${ddl.blob} not null,
    pem text not null,
    not_before bigint not null,
    not_after bigint not null,
    invalidated_at bigint,
    reason text check (reason in ('replaced', 'ended', 'key_compromised', 'root_compromised')))`,
  `create index certificates_by_actor on certificates (actor_id, not_after)`,
  `create index certificates_compromised on certificates (public_key) where reason = 'key_compromised'`,
  ...ddl.forbid('certificates', 'delete'),
  ...ddl.forbid(
    'certificates',
    'update of serial, actor_id, session_id, root_id, public_key, pem, not_before, not_after',
  ),

  // A row is what makes a certificate live, so the unique pair allows one live certificate for a session ID.
  `create table sessions (
    id ${ddl.id},
    fid text not null,
    session_id text not null,
    actor_id bigint references actors (id),
    serial text not null,
    token_hash ${ddl.blob} not null unique,
    foreign_pem text,
    vouched_until bigint,
    created_at bigint not null,
    expires_at bigint not null,
    event_cursor bigint not null,
    resume_state text,
    unique (fid, session_id))`,

  `create table key_material (
    serial text primary key references certificates (serial),
    actor_id bigint not null references actors (id),
    document text not null)`,
  `create index key_material_by_actor on key_material (actor_id)`,

  `create table services (
    id ${ddl.id},
    actor_id bigint not null references actors (id),
    name text not null,
    url text not null,
    is_primary smallint not null,
    unique (actor_id, name, url))`,
  `create unique index services_one_primary on services (actor_id, name) where is_primary = 1`,

  `create table audit (
    id ${ddl.id},
    at bigint not null,
    action text not null,
    agent text not null,
    subject text not null,
    serial text,
    detail text)`,
  ...ddl.forbid('audit', 'update'),
  ...ddl.forbid('audit', 'delete'),

  `create table guesses (scope text primary key, failures integer not null, expires_at bigint not null)`,

  `create table challenges (
    id ${ddl.id},
    trial text not null unique,
    holder text not null,
    expires_at bigint not null)`,
  `create index challenges_by_holder on challenges (holder)`,

  `create table events (
    id ${ddl.id},
    fid text not null,
    except_session bigint,
    payload text not null,
    created_at bigint not null)`,
  `create index events_by_fid on events (fid, id)`,

  `create table abuse_reports (
    id ${ddl.id},
    reported_fid text not null,
    reporter_fid text not null,
    report_text text not null,
    created_at bigint not null)`,
];
