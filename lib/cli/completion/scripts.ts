import { oneOf } from "../../base/checks.ts";
import { UsageError } from "../../base/usage_error.ts";
import { COMPLETE } from "../command_line.ts";
import type { Command } from "../run_command.ts";

// Each script sends what is typed to the hidden subcommand, in fields that end with a zero byte. The first line of the
// answer says whether files fit too, and each further one is a candidate. No script expands or evaluates them.

const BASH = `_tdrun() {
  local next line
  COMPREPLY=()
  {
    read -r next
    while IFS= read -r line; do COMPREPLY+=("$line"); done
  } < <(printf '%s\\0' "\${COMP_LINE:0:COMP_POINT}" "$2" | tdrun ${COMPLETE} bash 2>/dev/null)
  [[ $next == files ]] && compopt -o default 2>/dev/null
  return 0
}
complete -F _tdrun tdrun`;

const ZSH = `#compdef tdrun
_tdrun() {
  local -a lines names
  lines=("\${(@f)$(printf '%s\\0' "\${(@Q)words[2,CURRENT-1]}" "\${(Q)PREFIX}" | tdrun ${COMPLETE} zsh 2>/dev/null)}")
  names=("\${(@)lines[2,-1]}")
  _describe tdrun names
  if [[ $lines[1] == files ]]; then
    compset -P 1 '--*='
    _files
  fi
  (( compstate[nmatches] ))
}
if [[ $funcstack[1] == _tdrun ]]; then _tdrun "$@"; else compdef _tdrun tdrun; fi`;

const FISH = `function __tdrun_complete
    set -l before (commandline -opc)
    set -l typed (commandline -ct)
    set -l lines (printf '%s\\0' $before[2..-1] "$typed" | tdrun ${COMPLETE} fish 2>/dev/null)
    string join -- \\n $lines[2..-1]
    # For a command that it does not know, fish completes files.
    test "$lines[1]" = files; and complete -C "__tdrun_files $typed"
end
complete -c tdrun -f -a '(__tdrun_complete)'`;

/** The script for each shell. */
export const SCRIPTS: ReadonlyMap<string, string> = new Map([["bash", BASH], ["zsh", ZSH], ["fish", FISH]]);

/** Prints the script that makes a shell complete `tdrun`. */
export const completionCommand: Command = ({ target: shell }, display) => {
  if (shell === undefined) throw new UsageError("Name the shell: tdrun completion bash, zsh or fish");
  display.answer(SCRIPTS.get(oneOf([...SCRIPTS.keys()])(shell, "The shell"))!);
  return Promise.resolve(0);
};
