/**
 * The hidden command that a script asks at each Tab, so that a saved script stays right after an upgrade. It prints
 * `files` or `words`, and then a line for each word, with a tab before its description.
 */
export const ASK = '__complete';

const functionOf = (name: string): string => `_${name.replaceAll('-', '_')}`;

const bash = (name: string): string => `${functionOf(name)}() {
  local words=() word glue= kind i
  # Bash splits at these signs, which stand inside addresses, URLs and --option=value.
  for ((i = 1; i <= COMP_CWORD; i++)); do
    word=\${COMP_WORDS[i]}
    if [[ $i -gt 1 && -n $word && ( -n $glue || $word != *[!=:@]* ) ]]; then
      words[\${#words[@]} - 1]+=$word
    else
      words+=("$word")
    fi
    if [[ -n $word && $word != *[!=:@]* ]]; then glue=1; else glue=; fi
  done
  COMPREPLY=()
  {
    read -r kind
    while read -r word _; do COMPREPLY+=("\${word#*=}"); done
  } < <(${name} ${ASK} -- "\${words[@]}" 2>/dev/null)
  [[ $kind == files ]] || compopt +o default 2>/dev/null
  return 0
}
complete -o default -F ${functionOf(name)} ${name}`;

const zsh = (name: string): string => `#compdef ${name}
${functionOf(name)}() {
  local -a lines=("\${(@f)$(${name} ${ASK} -- "\${(@Q)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)}")
  if [[ $lines[1] == files ]]; then
    compset -P 1 '--*='
    _files
  else
    local tab=$'\\t'
    local -a found=("\${(@)\${(@)lines[2,-1]/$tab/:}%:}")
    _describe ${name} found
  fi
}
compdef ${functionOf(name)} ${name}
# As a file of $fpath, this is itself the first call.
if [[ $funcstack[1] == _${name} ]]; then ${functionOf(name)} "$@"; fi`;

const fish = (name: string): string => `function ${functionOf(name)}
  set -l words (commandline -opc)
  set -e words[1]
  set -l typed (commandline -ct)
  ${name} ${ASK} -- $words "$typed" 2>/dev/null
end
complete -c ${name} -e
complete -c ${name} -f -a '(${functionOf(name)} | tail -n +2)'
complete -c ${name} -F -n '${functionOf(name)} | string match -q files'`;

/** For each shell, the script that completes the program of this name. */
export const SCRIPTS = { bash, zsh, fish };
