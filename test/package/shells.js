import { run } from './install.js';

const LOAD = {
  bash: (name) => `eval "$(${name} completion bash)"`,
  zsh: (name) => `autoload -U compinit; compinit -u -D; eval "$(${name} completion zsh)"`,
  fish: (name) => `${name} completion fish | source`,
};
const START = { bash: 'bash --norc -i', zsh: 'zsh -f -i', fish: 'fish --no-config -i' };

/** Zsh's own module gives any shell a terminal. Each line is typed only once the one before it has been run. */
const TYPIST = `zmodload zsh/zpty
zpty shell $1
shift
for keys in "$@"; do
  zpty -w shell "$keys; echo END''ED"
  zpty -r shell seen '*ENDED*'
done
zpty -d shell`;

export const SHELLS = Object.keys(LOAD);

/** Types each line, with its tabs, into a real shell, where `name` records its arguments instead. Gives those. */
export async function typeInto(shell, name, lines, cwd, env) {
  const record =
    shell === 'fish'
      ? `function ${name}; if contains -- $argv[1] __complete; command ${name} $argv; else; echo $argv >>${shell}.log; end; end`
      : `${name}() { if [ "$1" = __complete ]; then command ${name} "$@"; else echo "$@" >>${shell}.log; fi; }`;
  const typed = [LOAD[shell](name), record, ...lines.map((line) => `${name} ${line}`)];
  await run(cwd, ['zsh', '-fc', TYPIST, 'typist', START[shell], ...typed], {
    ...env,
    HOME: cwd,
    TERM: 'dumb',
  });
  return (await run(cwd, ['cat', `${shell}.log`])).trimEnd().split('\n');
}
