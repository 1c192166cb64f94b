import type { AbuseReportTable } from './abuse-reports.js';
import type { ActorTable } from './actors.js';
import type { AuditTable } from './audit.js';
import type { CertificateTable } from './certificates.js';
import type { ChallengeTable } from './challenges.js';
import type { EventTable } from './events.js';
import type { GuessTable } from './guesses.js';
import type { InviteTable } from './invites.js';
import type { KeyMaterialTable } from './key-material.js';
import type { KeyTrialTable } from './key-trials.js';
import type { LedgerUsageTable, MessageTable } from './messages.js';
import type { MetaTable } from './meta.js';
import type { RedirectOfferTable } from './redirect-offers.js';
import type { ResignGrantTable, ResignRequestTable } from './resign-grants.js';
import type { MovedResourceTable, ResourceChunkTable, ResourceTable } from './resources.js';
import type { RootTable } from './roots.js';
import type { ServiceTable } from './services.js';
import type { SessionTable } from './sessions.js';
import type { SignerTable } from './signers.js';
import type { StageTable } from './stages.js';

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
  keyTrials: KeyTrialTable;
  ledgerUsage: LedgerUsageTable;
  messages: MessageTable;
  meta: MetaTable;
  movedResources: MovedResourceTable;
  redirectOffers: RedirectOfferTable;
  resignGrants: ResignGrantTable;
  resignRequests: ResignRequestTable;
  resourceChunks: ResourceChunkTable;
  resources: ResourceTable;
  roots: RootTable;
  services: ServiceTable;
  sessions: SessionTable;
  signers: SignerTable;
  stages: StageTable;
}

/** One page of a listing that runs from newest to oldest. */
export interface Page {
  limit: number;
  /** Only records with a lower ID. */
  before?: number;
}
