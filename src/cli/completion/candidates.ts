import type { Argument, Command, Option } from 'commander';

export interface Candidates {
  /** Each word that may stand here, with its description. */
  words: [word: string, description: string][];
  /** Whether the name of a file may, which the shell knows best how to find. */
  files: boolean;
}

/** The placeholders of paths. A setting's is `<value>`, whatever it holds. */
const PATH = /\b(file|folder|conf|value)\b/;
const NONE: Candidates = { words: [], files: false };

function valuesOf(taker: Option | Argument | undefined, prefix = ''): Candidates {
  if (!taker) return NONE;
  const placeholder = 'flags' in taker ? taker.flags.replace(/^[^<[]*/, '') : taker.name();
  const words: Candidates['words'] = (taker.argChoices ?? []).map((choice) => [prefix + choice, '']);
  return { words, files: PATH.test(placeholder) };
}

/** Commander does not tell which subcommand runs when none is named, except through this field. */
function withDefault(command: Command): Command[] {
  const name = (command as Command & { _defaultCommandName?: string | null })._defaultCommandName;
  return [command, ...command.commands.filter((child) => child.name() === name)];
}

/** Those that `--help` hides too: they are the settings, which every administrative command takes. */
function optionsOf(command: Command): Option[] {
  const options = withDefault(command).flatMap((one) => [
    ...one.createHelp().visibleOptions(one),
    ...one.options,
  ]);
  return [...new Map(options.map((option) => [option.flags, option])).values()];
}

const findOption = (command: Command, flag: string): Option | undefined =>
  optionsOf(command).find(({ long, short }) => flag === long || flag === short);

interface Position {
  command: Command;
  /** How many of its arguments have been given. */
  given: number;
  /** The option whose value comes next. */
  awaited?: Option;
  isPastOptions: boolean;
}

function positionAfter(program: Command, words: string[]): Position {
  const at: Position = { command: program, given: 0, isPastOptions: false };
  for (const word of words) {
    const child = at.command.commands.find((one) => [one.name(), ...one.aliases()].includes(word));
    if (at.awaited) at.awaited = undefined;
    else if (at.isPastOptions) at.given++;
    else if (word === '--') at.isPastOptions = true;
    else if (/^-./.test(word)) {
      const option = findOption(at.command, word);
      if (option?.required) at.awaited = option;
    } else if (child && at.given === 0) at.command = child;
    // What follows `help` is a command again.
    else if (word !== 'help' || at.command.commands.length === 0) at.given++;
  }
  return at;
}

function candidatesAt({ command, given, awaited, isPastOptions }: Position, typed: string): Candidates {
  if (awaited) return valuesOf(awaited);
  if (typed.startsWith('-') && !isPastOptions) {
    const [flag = '', value] = typed.split('=');
    if (value !== undefined) return valuesOf(findOption(command, flag), `${flag}=`);
    return { words: optionsOf(command).map((one) => [one.long ?? one.flags, one.description]), files: false };
  }
  const children = command.createHelp().visibleCommands(command);
  if (children.length > 0 && given === 0)
    return { words: children.map((child) => [child.name(), child.description()]), files: false };
  const taken = command.registeredArguments;
  return valuesOf(taken[given] ?? taken.find(({ variadic }) => variadic));
}

/** What the last of `words` may become. They are those after the program's name, up to the cursor. */
export function candidatesFor(program: Command, words: string[]): Candidates {
  const typed = words.at(-1) ?? '';
  const all = candidatesAt(positionAfter(program, words.slice(0, -1)), typed);
  return { ...all, words: all.words.filter(([word]) => word.startsWith(typed)) };
}
