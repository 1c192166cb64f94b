import type { AbuseReportTable } from './abuse-reports.js';
import type { ActorTable } from './actors.js';
import type { AuditTable } from './audit.js';
import type { CertificateTable } from './certificates.js';
import type { ChallengeTable } from './challenges.js';
import type { EventTable } from './events.js';
import type { GuessTable } from './guesses.js';
import type { InviteTable } from './invites.js';
import type { KeyMaterialTable } from './key-material.js';
import type { MetaTable } from './meta.js';
import type { RootTable } from './roots.js';
import type { ServiceTable } from './services.js';
import type { SessionTable } from './sessions.js';

/** Names are camelCase here and snake_case in the database. Times are seconds since 1970. */
export interface Tables {
  abuseReports: AbuseReportTable;
  actors: ActorTable;
  audit: AuditTable;
  certificates: CertificateTable;
  challenges: ChallengeTable;
  events: EventTable;
  guesses: GuessTable;
  invites: InviteTable;
  keyMaterial: KeyMaterialTable;
  meta: MetaTable;
  roots: RootTable;
  services: ServiceTable;
  sessions: SessionTable;
}

/** One page of a listing that runs from newest to oldest. */
export interface Page {
  limit: number;
  /** Only records with a lower ID. */
  before?: number;
}
