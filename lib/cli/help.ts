import { type Flag, FLAGS, UI_FLAGS, WORKER_FLAGS } from "./flags.ts";

const ALL = { ...FLAGS, ...UI_FLAGS, ...WORKER_FLAGS };

/** A flag, or a form of the command line with its meaning. */
type Entry = keyof typeof ALL | readonly [usage: string, meaning: string];

/** By purpose, with what is needed most often first. */
const GROUPS: Record<string, readonly Entry[]> = {
  "Every day": ["list", "watch", "dry-run", "resume", "force", "logs", "env-file", "secret"],
  "Choosing tasks": [
    ["TASK", 'run it with its ancestors; * and ? match names, as in "test:*"'],
    ["FILE", "a module or a YAML pipeline (default: the nearest tasks.ts, .js or .yaml)"],
    ["FILE::TASK", "run TASK alone, without its ancestors"],
    "target",
    "tags",
    "any-tags",
    "skip-tags",
    "with-ancestors",
  ],
  "Giving values": [
    ["-- ARGUMENT ...", "for context().args, and for a YAML command that is named"],
    ["--KEY=VALUE", "put a string in the state"],
    "set",
    "state-file",
    ["--result-TASK=VALUE", "use a string as the result of TASK instead of running it"],
    "config",
  ],
  "When a task fails": ["fail-fast", "retry", "timeout", "skip-deps"],
  "Where tasks run": ["workers", "on", "concurrency", "resource", "redis", "name"],
  "Seeing a run": ["progress", "viewer", "tui", "tui-title", "exit-on-success", "verbose", "highlight", "port"],
  "Reports": ["graph", "json", "html", "junit", "trace", "log", "task-logs", "notify"],
  "The record and the cache": ["record", "dir", "cache-size"],
  "Other commands": [
    ["init", "write a first tasks.ts, and the types for an editor"],
    ["ui [FILE]", "run and watch from a web page"],
    ["completion SHELL", "print the script that completes words in bash, zsh or fish"],
    ["worker FILE", "run tasks for other machines; needs --redis"],
    ["ops [WORD]", "list the operations of YAML pipelines"],
    ["tree PATH[::INSIDE]", "show the data in a folder, a file or a config"],
    "help",
    "version",
  ],
};

function usageOf(name: string, { value, implied, short }: Flag<unknown>): string {
  const argument = value === undefined ? "" : implied === undefined ? ` ${value}` : `[=${value}]`;
  return `${short ? `-${short}, ` : ""}--${name}${argument}`;
}

function row(entry: Entry): string {
  const [usage, meaning] = typeof entry === "string" ? [usageOf(entry, ALL[entry]), ALL[entry].help] : entry;
  return `  ${usage.padEnd(25)}${meaning}`;
}

/** What `--help` prints. */
export function helpText(): string {
  return [
    "Runs the tasks of a TypeScript module or a YAML file in parallel, in dependency order.",
    "",
    "Usage: tdrun [FILE] [TASK ...] [flags] [--KEY=VALUE ...] [-- ARGUMENT ...]",
    "",
    "Examples:",
    row(["tdrun", "list the tasks of the nearest tasks.ts"]),
    row(["tdrun build --watch", "run build and what it needs, and again after each change"]),
    row(["tdrun jobs.ts --resume", "run what did not pass in the last run of jobs.ts"]),
    ...Object.entries(GROUPS).flatMap(([title, entries]) => ["", `${title}:`, ...entries.map(row)]),
    "",
    "Exit status: 0 nothing failed, 1 a task failed, 2 nothing ran, 130 Ctrl-C, 143 SIGTERM",
  ].join("\n");
}
