import type { Command } from 'commander';
import { addBindingCommands } from './bindings.js';
import { addSydentImportCommand } from './import.js';
import { addMatrixKeyCommands } from './key.js';
import { addRegistrationCommand } from './registration.js';

export function addMatrixCommands(program: Command): void {
  const matrix = program
    .command('matrix')
    .description('manage the Matrix key, bindings and the link to a homeserver');
  addMatrixKeyCommands(matrix);
  addBindingCommands(matrix);
  addSydentImportCommand(matrix);
  addRegistrationCommand(matrix);
}
