import type { Migration } from './ddl.js';

export const authority: Migration = (ddl) => [
  `alter table roots add column in_hsm smallint not null default 0`,
  `alter table roots add column signs_crls smallint not null default 0`,

  // Holds all that a CRL needs, so that making one reads no certificate.
  `create index certificates_revoked on certificates (not_after, serial, invalidated_at, reason)
    where invalidated_at is not null`,

  `create table refused_csrs (
    id ${ddl.id},
    actor_id bigint not null references actors (id),
    at bigint not null,
    code text not null,
    reason text not null)`,
  `create index refused_csrs_by_actor on refused_csrs (actor_id, id)`,
];
