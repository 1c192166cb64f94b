export { printAssertion } from './assertion.js';
export { acceptLog, audit } from './audit.js';
export { backUp, restore } from './backups.js';
export { importData } from './importing.js';
export { logIn, register } from './login.js';
export { sign } from './messages.js';
export { verify } from './verifying.js';
export { exportData, migrate } from './moving.js';
export { discard, endMoves, listKeys, listMoves } from './recovery.js';
export { hideResources, listResources, removeResources } from './resources.js';
export { addService, listServices, removeService, setPrimaryService } from './services.js';
export { listSessions, revoke, rotate, whoAmI } from './sessions.js';
export {
  addAddress,
  confirmAddress,
  listAddresses,
  nameRecoveryAddress,
  removeAddress,
} from './addresses.js';
export { deleteAccount, logOut } from './leaving.js';
export { changePassword, forgotPassword, resetPassword } from './passwords.js';
export { confirmTotp, disableTotp, enableTotp, replaceCodes, showTotp } from './totp.js';
