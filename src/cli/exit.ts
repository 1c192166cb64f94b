import { CommanderError } from 'commander';
import { CantusError, messageOf, type ErrorKind } from '../base/errors.js';
import { printable } from './output.js';

const FAILED = 1;
const USAGE = 2;
const EXIT_CODES: Partial<Record<ErrorKind, number>> = {
  invalid: USAGE,
  notFound: 3,
  conflict: 4,
  unauthenticated: 5,
  forbidden: 5,
};

export const EXIT_CODES_HELP = `
Exit codes:
  0 done   1 failed   2 wrong usage, input or setting   3 not found   4 conflicts with the data   5 not allowed`;

/** Prints why a command failed, unless commander has, and gives the exit code. */
export function exitCodeOf(error: unknown, program: string): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : USAGE;
  process.stderr.write(`${program}: ${printable(messageOf(error))}\n`);
  return error instanceof CantusError ? (EXIT_CODES[error.kind] ?? FAILED) : FAILED;
}
