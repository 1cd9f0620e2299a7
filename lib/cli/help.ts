import { type Flag, FLAGS, UI_FLAGS, WORKER_FLAGS } from "./flags.ts";

function usageOf(name: string, { value, implied, short }: Flag<unknown>): string {
  const argument = value === undefined ? "" : implied === undefined ? ` ${value}` : `[=${value}]`;
  return `${short ? `-${short}, ` : ""}--${name}${argument}`;
}

/** What `--help` prints. */
export function helpText(): string {
  const row = (left: string, right: string) => `  ${left.padEnd(25)}${right}`;
  return [
    "Runs the tasks of a TypeScript module or a YAML file in parallel, in dependency order.",
    "",
    "Usage: tdrun                           list the tasks of the default file",
    "       tdrun [FILE] [TASK ...] [flags] [--KEY=VALUE ...] [-- ARGUMENT ...]",
    "       tdrun ui [flags] [FILE]         run and watch from a web page",
    "       tdrun worker FILE --redis URL   run tasks for other machines",
    "       tdrun ops [WORD]                list the operations of YAML pipelines",
    "       tdrun tree PATH[::INSIDE]       show the data in a folder, a file or a config",
    "       tdrun init                      write a first tasks.ts, and the types for an editor",
    "       tdrun completion SHELL          print the script that completes words in bash, zsh or fish",
    "",
    row("FILE", "a module that exports tasks or a Pipeline, or a YAML or JSON pipeline"),
    row("", "(default: the nearest tasks.ts, .js or .yaml, or `file` in tdrun.yaml)"),
    row("TASK", 'run it with its ancestors; * and ? match names, as in "test:*"'),
    row("-- ARGUMENT", "for context().args, and for a YAML command that is named"),
    row("FILE::TASK", "run TASK alone, without its ancestors"),
    row("--KEY=VALUE", "put a string in the state"),
    row("--result-TASK=VALUE", "use a string as the result of TASK instead of running it"),
    "",
    "Flags:",
    ...Object.entries<Flag<unknown>>({ ...FLAGS, ...UI_FLAGS, ...WORKER_FLAGS }).map(([name, flag]) =>
      row(usageOf(name, flag), flag.help)
    ),
    "",
    "Exit status: 0 nothing failed, 1 a task failed, 2 nothing ran, 130 Ctrl-C, 143 SIGTERM",
  ].join("\n");
}
