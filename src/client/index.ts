// All that `cantus-server/client` offers. Whatever is named here is kept for ever.
export { CantusError, type ErrorKind } from '../base/errors.js';
export type { KnownLog, LogMemory } from '../tlog/memory.js';
export { moveFromArchive, type ArchiveMoveOptions } from './archive-move.js';
export { verifyAssertion, type Assertion, type AssertionOptions } from './assertions.js';
export { decryptKey, encryptKey } from './key-encryption.js';
export { exportKey, generateKey, importKey, type KeyOptions, type KeyPair } from './keys.js';
export type { LastingOptions } from './lasting.js';
export { verifyFile, verifyMessage, type Verified, type VerifyOptions } from './messages.js';
export type { Evidence, Lasting, SignedFile, SignedMessage } from './signed.js';
export { move, type MoveOptions, type MoveStep } from './move.js';
export type { Registration } from './public-server.js';
export { Server, type Login } from './session.js';
export { Session, type SavedSession } from './session.js';
export type {
  Address,
  CertificateFilter,
  CheckedIdCert,
  ClientOptions,
  GatewayEvent,
  IdCert,
  Identity,
  KeyBackup,
  ListenOptions,
  LiveSession,
  OpenMove,
  RecoveryStatus,
  RequestOptions,
  ResetEffect,
  RoomLogin,
  Sensitive,
  ServerInfo,
  Service,
} from './types.js';
