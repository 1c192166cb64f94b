import type { AbuseReportTable } from './abuse-reports.js';
import type { ActorAddressTable } from './actor-addresses.js';
import type { ActorTable } from './actors.js';
import type { Validation } from './address-validations.js';
import type { AuditTable } from './audit.js';
import type { CertificateTable } from './certificates.js';
import type { ChallengeTable } from './challenges.js';
import type { EventTable } from './events.js';
import type { GridTokenTable } from './grid-tokens.js';
import type { GridTransactionTable } from './grid-transactions.js';
import type { GuessTable } from './guesses.js';
import type { InviteTable } from './invites.js';
import type { KeyMaterialTable } from './key-material.js';
import type { KeyTrialTable } from './key-trials.js';
import type { MatrixAcceptedTermsTable, MatrixIdentityTokenTable } from './matrix-accounts.js';
import type { MatrixBindingTable } from './matrix-bindings.js';
import type { MatrixDeviceTable } from './matrix-devices.js';
import type { MatrixInvite } from './matrix-invites.js';
import type { MatrixKeyTable } from './matrix-keys.js';
import type { MatrixRemoteKeyTable } from './matrix-remote-keys.js';
import type { MatrixUserTable } from './matrix-users.js';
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
  actorAddresses: ActorAddressTable;
  actors: ActorTable;
  addressValidations: Validation;
  audit: AuditTable;
  certificates: CertificateTable;
  challenges: ChallengeTable;
  events: EventTable;
  gridTokens: GridTokenTable;
  gridTransactions: GridTransactionTable;
  guesses: GuessTable;
  invites: InviteTable;
  keyMaterial: KeyMaterialTable;
  keyTrials: KeyTrialTable;
  ledgerUsage: LedgerUsageTable;
  matrixAcceptedTerms: MatrixAcceptedTermsTable;
  matrixBindings: MatrixBindingTable;
  matrixDevices: MatrixDeviceTable;
  matrixIdentityTokens: MatrixIdentityTokenTable;
  matrixInvites: MatrixInvite;
  matrixKeys: MatrixKeyTable;
  matrixRemoteKeys: MatrixRemoteKeyTable;
  matrixUsers: MatrixUserTable;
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
