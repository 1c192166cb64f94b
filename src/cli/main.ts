#!/usr/bin/env node
import { Command } from 'commander';
import { VERSION } from '../base/version.js';
import { addActorCommands } from './actor.js';
import { addClientCommands } from './client/index.js';
import { addClockCommands } from './clock.js';
import { exitCodeOf, EXIT_CODES_HELP } from './exit.js';
import { addKeyCommands } from './key.js';
import { addLogCommands } from './log.js';
import { addBindingCommands } from './matrix-bindings.js';
import { addSydentImportCommand } from './matrix-import.js';
import { addMatrixKeyCommands } from './matrix-key.js';
import { addRegistrationCommand } from './matrix-registration.js';
import { addOidcCommands } from './oidc.js';
import { addOperationCommands } from './operations.js';
import { addRatesCommand } from './rates.js';
import { addRecordCommands } from './records.js';
import { addRecoveryCommands } from './recovery.js';
import { addSecretCommands } from './secret.js';
import { addServeCommand } from './serve.js';

const program = new Command('cantus')
  .description('A polyproto identity home server and certificate authority.')
  .version(VERSION)
  .exitOverride()
  .showHelpAfterError('Add --help for the usage.')
  .addHelpText('after', EXIT_CODES_HELP);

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
addClientCommands(program);

// A reader such as `head` may leave before the output ends.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = exitCodeOf(error);
}
