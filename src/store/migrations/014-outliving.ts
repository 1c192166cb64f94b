import type { Migration } from './ddl.js';

export const outliving: Migration = (ddl) => [
  `create table leak_reports (
    serial text primary key references certificates (serial),
    leaked_at bigint not null,
    spares_stamps smallint not null)`,

  `alter table signers add column leaked smallint not null default 0`,
  `alter table resign_grants add column tokenless smallint not null default 0`,

  `create table former_messages (
    id ${ddl.id},
    public_id text not null,
    fid text not null,
    serial text not null,
    pem text not null,
    signature text not null,
    size integer not null,
    created_at bigint not null,
    imported_at bigint,
    history text not null,
    content text not null,
    resigned_at bigint not null,
    asked_at bigint not null)`,
  `create index former_messages_by_signer on former_messages (fid, serial, resigned_at, asked_at)`,
  `create index former_messages_by_message on former_messages (public_id)`,
  `create index former_messages_by_age on former_messages (resigned_at)`,
];
