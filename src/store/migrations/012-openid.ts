import { ddlFor, type Ddl, type Migration } from './ddl.js';

/** In the database, so that no way of ending a session can leave the grant that opened it alive. */
function endGrantWithSession(ddl: Ddl): string[] {
  const trigger = `create trigger sessions_end_openid_grant after delete on sessions
    for each row when (old.openid_grant is not null)`;
  const action = 'delete from openid_records where grant_id = old.openid_grant;';
  if (ddl.blob === ddlFor('sqlite').blob) return [`${trigger} begin ${action} end`];
  return [
    `create function sessions_end_openid_grant() returns trigger language plpgsql
      as $$ begin ${action} return null; end $$`,
    `${trigger} execute function sessions_end_openid_grant()`,
  ];
}

export const openid: Migration = (ddl) => [
  `create table openid_applications (
    client_id text primary key,
    details text not null,
    secret_hash text,
    added_by text not null check (added_by in ('command', 'administrator', 'itself')),
    created_at bigint not null,
    expires_at bigint)`,

  `create table openid_records (
    id ${ddl.id},
    kind text not null,
    key_hash ${ddl.blob} not null unique,
    alias_hash ${ddl.blob},
    sealed_payload ${ddl.blob},
    fid text,
    client_id text,
    grant_id text,
    scope text,
    sid text,
    created_at bigint not null,
    consumed_at bigint,
    expires_at bigint not null)`,
  `create index openid_records_by_alias on openid_records (alias_hash)`,
  `create index openid_records_by_actor on openid_records (fid, kind)`,
  `create index openid_records_by_grant on openid_records (grant_id)`,
  `create index openid_records_by_expiry on openid_records (expires_at)`,

  `create table openid_keys (
    id ${ddl.id},
    sealed_keys ${ddl.blob} not null,
    signs_from bigint not null)`,

  `create table openid_logouts (
    id ${ddl.id},
    client_id text not null,
    fid text not null,
    sid text not null,
    created_at bigint not null,
    due_at bigint not null)`,

  `alter table sessions add column openid_grant text`,
  ...endGrantWithSession(ddl),
];
