import type { Migration } from './ddl.js';

export const keysAndBounds: Migration = () => [
  `alter table signers add column public_key text`,
  `alter table resign_grants add column proven_keys text`,

  `alter table messages add column lineage text not null default ''`,
  `update messages set lineage = 'unknown' where history <> '[]'`,
  `create index messages_by_signature on messages (signature, lineage, fid)`,
  `drop index messages_by_content`,
  `create index messages_by_content on messages (content_hash, signer_id)`,

  // A visit lasts at most 60 days.
  `update sessions set expires_at = vouched_until + 5184000 where expires_at > vouched_until + 5184000`,
];
