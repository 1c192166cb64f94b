import type { Migration } from './ddl.js';

/** Says whose each unfinished thing is, so that it can end with their credential. */
export const recovery: Migration = () => [
  `alter table redirect_offers add column serial text`,
  `alter table actors add column fell_at bigint`,
  `alter table stages add column fid text`,
  `alter table address_validations add column actor_id bigint references actors (id)`,
  `alter table resources add column ceded smallint not null default 0`,

  `create index address_validations_of_actor on address_validations (actor_id) where actor_id is not null`,
  `create index resources_ceded on resources (rid) where ceded = 1`,
  `create index actors_moved_to on actors (moved_to) where moved_to is not null`,
  `create index redirect_offers_to_target on redirect_offers (target_fid)`,
  `create index resign_grants_of_grantor on resign_grants (old_fid)`,
  `create index matrix_identity_tokens_of_user on matrix_identity_tokens (user_id)`,
];
