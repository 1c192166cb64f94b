import { Argument, type Command } from 'commander';
import { print } from '../output.js';
import { candidatesFor } from './candidates.js';
import { ASK, SCRIPTS } from './scripts.js';

const setupHelp = (name: string): string => `
Add the line for your shell to its file:
  ~/.bashrc                   eval "$(${name} completion bash)"
  ~/.zshrc, after compinit    eval "$(${name} completion zsh)"
  ~/.config/fish/config.fish  ${name} completion fish | source`;

export function addCompletionCommands(program: Command): void {
  program
    .command('completion')
    .description('print a script with which your shell completes commands and options')
    .addArgument(new Argument('<shell>', 'the shell that you use').choices(Object.keys(SCRIPTS)))
    .addHelpText('after', setupHelp(program.name()))
    .action((shell: keyof typeof SCRIPTS) => print(SCRIPTS[shell](program.name())));

  program.command(`${ASK} [words...]`, { hidden: true }).action((typed: string[]) => {
    const { words, files } = candidatesFor(program, typed);
    const lines = words.map(([word, description]) => `${word}\t${description.replace(/\s+/g, ' ')}\n`);
    process.stdout.write(`${files ? 'files' : 'words'}\n${lines.join('')}`);
  });
}
