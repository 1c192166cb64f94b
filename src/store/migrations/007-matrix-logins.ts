import type { Migration } from './ddl.js';

export const matrixLogins: Migration = (ddl) => [
  `alter table grid_tokens add column kind text not null default 'grid'`,
  `alter table grid_tokens add column device_id text`,
  `alter table grid_tokens add column device_name text`,
  `alter table grid_tokens add column created_at bigint not null default 0`,
  `alter table grid_tokens add column used_at bigint not null default 0`,
  // A Grid token lasts 60 days.
  `update grid_tokens set created_at = expires_at - 5184000, used_at = (expires_at - 5184000) / 3600 * 3600`,
  `create unique index grid_tokens_by_device on grid_tokens (actor_id, device_id)`,
  `drop index grid_tokens_by_actor`,

  `alter table matrix_devices add column actor_id bigint`,
  `alter table matrix_devices add column device_id text`,
  `update matrix_devices set actor_id = case session_kind
    when 'grid' then (select actor_id from grid_tokens where id = session_row)
    else (select actor_id from sessions where id = session_row) end`,
  `create index matrix_devices_by_actor on matrix_devices (actor_id)`,

  `create table matrix_tickets (
    ticket_hash ${ddl.blob} primary key,
    actor_id bigint not null references actors (id),
    expires_at bigint not null)`,
  `create index matrix_tickets_by_actor on matrix_tickets (actor_id)`,
];
