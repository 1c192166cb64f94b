#!/usr/bin/env node
import { addActorCommands } from './actor.js';
import { defineClient } from './client/index.js';
import { addClockCommands } from './clock.js';
import { addKeyCommands } from './key.js';
import { addLogCommands } from './log.js';
import { addBindingCommands } from './matrix-bindings.js';
import { addSydentImportCommand } from './matrix-import.js';
import { addMatrixKeyCommands } from './matrix-key.js';
import { addRegistrationCommand } from './matrix-registration.js';
import { addOidcCommands } from './oidc.js';
import { addOperationCommands } from './operations.js';
import { runProgram } from './program.js';
import { addRatesCommand } from './rates.js';
import { addRecordCommands } from './records.js';
import { addRecoveryCommands } from './recovery.js';
import { addSecretCommands } from './secret.js';
import { addServeCommand } from './serve.js';

await runProgram('cantus', (program) => {
  program.description('A polyproto identity home server and certificate authority.');
  addServeCommand(program);
  addKeyCommands(program);
  addSecretCommands(program);
  addClockCommands(program);
  addLogCommands(program);
  addActorCommands(program);
  addRecordCommands(program);
  addRecoveryCommands(program);
  addOperationCommands(program);
  addOidcCommands(program);
  addRatesCommand(program);
  const matrix = program
    .command('matrix')
    .description('manage the Matrix key, bindings and the link to a homeserver');
  addMatrixKeyCommands(matrix);
  addBindingCommands(matrix);
  addSydentImportCommand(matrix);
  addRegistrationCommand(matrix);
  defineClient(program.command('client'));
});
