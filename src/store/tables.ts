import type { AbuseReportTable } from './administration/abuse-reports.js';
import type { ActorAddressTable } from './accounts/actor-addresses.js';
import type { ActorTable } from './accounts/actors.js';
import type { Validation } from './accounts/address-validations.js';
import type { AuditTable } from './administration/audit.js';
import type { CertificateTable } from './authority/certificates.js';
import type { ChallengeTable } from './sessions/challenges.js';
import type { EventTable } from './events/events.js';
import type { GridTokenTable } from './rooms/grid-tokens.js';
import type { GridTransactionTable } from './rooms/grid-transactions.js';
import type { GuessTable } from './accounts/guesses.js';
import type { InviteTable } from './accounts/invites.js';
import type { KeyMaterialTable } from './holdings/key-material.js';
import type { KeyTrialTable } from './moving/key-trials.js';
import type { MatrixAcceptedTermsTable, MatrixIdentityTokenTable } from './matrix/accounts.js';
import type { MatrixBindingTable } from './matrix/bindings.js';
import type { MatrixDeviceTable } from './rooms/matrix-devices.js';
import type { MatrixInvite } from './matrix/invites.js';
import type { MatrixKeyTable } from './matrix/keys.js';
import type { MatrixRemoteKeyTable } from './matrix/remote-keys.js';
import type { MatrixUserTable } from './rooms/matrix-users.js';
import type { LedgerUsageTable, MessageTable } from './holdings/messages.js';
import type { MetaTable } from './meta.js';
import type { RedirectOfferTable } from './moving/redirect-offers.js';
import type { ResignGrantTable, ResignRequestTable } from './moving/resign-grants.js';
import type { MovedResourceTable, ResourceChunkTable, ResourceTable } from './holdings/resources.js';
import type { RootTable } from './authority/roots.js';
import type { ServiceTable } from './holdings/services.js';
import type { SessionTable } from './sessions/sessions.js';
import type { SignerTable } from './holdings/signing-certificates.js';
import type { StageTable } from './holdings/staged-uploads.js';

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
