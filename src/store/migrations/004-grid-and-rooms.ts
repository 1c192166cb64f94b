import { ddlFor, type Ddl, type Migration } from './ddl.js';

/** In the database, so that no way of changing a password or a status can leave a Grid token alive. */
function endGridTokens(ddl: Ddl): string[] {
  const trigger = `create trigger actors_end_grid_tokens after update of password_hash, status on actors
    for each row when (new.status <> 'active' or new.password_hash is distinct from old.password_hash)`;
  const action = 'delete from grid_tokens where actor_id = new.id;';
  if (ddl.blob === ddlFor('sqlite').blob) return [`${trigger} begin ${action} end`];
  return [
    `create function actors_end_grid_tokens() returns trigger language plpgsql
      as $$ begin ${action} return null; end $$`,
    `${trigger} execute function actors_end_grid_tokens()`,
  ];
}

export const gridAndRooms: Migration = (ddl) => [
  `create table grid_tokens (
    id ${ddl.id},
    actor_id bigint not null references actors (id),
    token_hash ${ddl.blob} not null unique,
    expires_at bigint not null)`,
  `create index grid_tokens_by_actor on grid_tokens (actor_id)`,
  ...endGridTokens(ddl),

  `create table grid_transactions (
    fingerprint text primary key,
    event_id text not null,
    expires_at bigint not null)`,

  `create table matrix_users (actor_id bigint primary key references actors (id))`,

  `create table matrix_devices (
    session_kind text not null check (session_kind in ('polyproto', 'grid')),
    session_row bigint not null,
    sealed_token ${ddl.blob} not null,
    primary key (session_kind, session_row))`,
];
