export { printAssertion } from './assertion.js';
export { acceptLog, audit } from './audit.js';
export { backUp, restore } from './backups.js';
export { logIn, register } from './login.js';
export { sign, verify } from './messages.js';
export { exportData, migrate } from './moving.js';
export { discard, endMoves, listKeys, listMoves } from './recovery.js';
export { addService, listServices, removeService, setPrimaryService } from './services.js';
export { listSessions, revoke, rotate, whoAmI } from './sessions.js';
