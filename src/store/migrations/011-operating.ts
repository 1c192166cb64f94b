import type { Migration } from './ddl.js';

export const operating: Migration = () => [
  `alter table invites add column label text`,
  // Lets the metrics count live certificates without reading all that were ever issued.
  `create index certificates_not_invalidated on certificates (not_after) where invalidated_at is null`,
];
