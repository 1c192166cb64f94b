import { Command } from 'commander';
import { VERSION } from '../base/version.js';
import { addCompletionCommands } from './completion/index.js';
import { exitCodeOf, EXIT_CODES_HELP } from './exit.js';

/** Runs this process as the program `name`, with what `cantus` and `cantus-client` have in common. */
export async function runProgram(name: string, define: (program: Command) => void): Promise<void> {
  const program = new Command(name)
    .version(VERSION)
    .exitOverride()
    .showHelpAfterError('Add --help for the usage.');
  define(program);
  addCompletionCommands(program);
  program.addHelpText('after', EXIT_CODES_HELP);

  // A reader such as `head` may leave before the output ends.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });

  try {
    await program.parseAsync();
  } catch (error) {
    process.exitCode = exitCodeOf(error, name);
  }
}
