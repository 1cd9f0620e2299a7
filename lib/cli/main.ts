import process from "node:process";
import { moveTo } from "../base/runtime/environment.ts";
import { onIdle } from "../base/runtime/fault_hooks.ts";
import { ownImportFailure } from "../base/runtime/modules/import_failure.ts";
import { VERSION } from "../base/runtime/modules/own_code.ts";
import { isOutOfDescriptors, MORE_DESCRIPTORS } from "../base/runtime/processes/descriptors.ts";
import { userPosition } from "../base/runtime/stack.ts";
import { isUsageError, UsageError } from "../base/usage_error.ts";
import { quote } from "../base/wording.ts";
import { captureTasks } from "../engine/execute/capture.ts";
import { scopes } from "../engine/execute/scope.ts";
import { describeThrown, heading } from "../engine/execute/task_error.ts";
import { type CommandLine, COMPLETE, parseCommandLine, UI_CHILD, WATCH_ROUND } from "./command_line.ts";
import { loadConfig } from "./config.ts";
import { withDefaultFile } from "./default_file.ts";
import { Display } from "./display.ts";
import { type Flag, UI_FLAGS, WORKER_FLAGS } from "./flags.ts";
import { helpText } from "./help.ts";
import { type Command, runCommand } from "./run_command.ts";

const LOST_OUTPUT = 1;
const NOTHING_RAN = 2;

/** A subcommand: the flags that only it has, and how to load it. */
interface Subcommand {
  readonly flags: Record<string, Flag<unknown>>;
  /** Whether it runs tasks, which get what follows `--`. */
  readonly takesArgs?: true;
  /** Whether it takes the names of tasks after its file. */
  readonly takesWords?: true;
  load(): Promise<Command>;
}

const SUBCOMMANDS: Record<string, Subcommand> = {
  ui: { flags: UI_FLAGS, takesArgs: true, load: async () => (await import("./ui_command.ts")).uiCommand },
  worker: { flags: WORKER_FLAGS, load: async () => (await import("./worker_command.ts")).workerCommand },
  ops: { flags: {}, load: async () => (await import("./ops_command.ts")).opsCommand },
  tree: { flags: {}, load: async () => (await import("./tree_command.ts")).treeCommand },
  init: { flags: {}, load: async () => (await import("./init/init_command.ts")).initCommand },
  completion: { flags: {}, load: async () => (await import("./completion/scripts.ts")).completionCommand },
  [COMPLETE]: { flags: {}, load: async () => (await import("./completion/answers.ts")).answerCommand(SUBCOMMANDS) },
  [UI_CHILD]: { flags: UI_FLAGS, takesArgs: true, load: async () => (await import("./ui_child.ts")).uiChild },
  [WATCH_ROUND]: {
    flags: {},
    takesArgs: true,
    takesWords: true,
    load: async () => (await import("./watch/round_command.ts")).roundCommand,
  },
};

/** The command of a line that names no subcommand. */
async function commandFor({ flags }: CommandLine): Promise<Command> {
  const runsNothing = flags.list || flags["dry-run"] || flags.graph;
  const watches = flags.watch ?? (!runsNothing && (await loadConfig(flags)).watch);
  return watches ? (await import("./watch/watch_command.ts")).watchCommand : runCommand;
}

async function dispatch(args: string[], display: Display, exit: (status: number) => void): Promise<number> {
  if (args[0] === WATCH_ROUND) moveTo(args.splice(1, 1)[0]);
  const subcommand = Object.hasOwn(SUBCOMMANDS, args[0]) ? SUBCOMMANDS[args[0]] : undefined;
  let line = parseCommandLine(subcommand ? args.slice(1) : args, subcommand?.flags);
  if (line.flags.help || line.flags.version) {
    display.answer(line.flags.help ? helpText() : `tdrun ${VERSION}`);
    return 0;
  }
  const [extra] = [...subcommand?.takesWords ? [] : line.words, ...subcommand?.takesArgs ? [] : line.taskArgs];
  if (subcommand && extra !== undefined) {
    throw new UsageError(`tdrun ${args[0]} has no use for ${quote(extra)}. See tdrun --help`);
  }
  if (!subcommand) line = await withDefaultFile(line);
  // The watching process has given them.
  if (args[0] !== WATCH_ROUND) line.warnings.forEach(display.warn);
  return await (await (subcommand?.load() ?? commandFor(line)))(line, display, exit);
}

function explain(error: unknown): string {
  if (isOutOfDescriptors(error)) {
    return `${(error as Error).message}\nThe process has run out of file descriptors. ${MORE_DESCRIPTORS}`;
  }
  if (isUsageError(error)) return error.message;
  return ownImportFailure(error) ?? `tdrun has a bug: ${(error as Error)?.stack ?? error}`;
}

/** Runs the command line and ends the process, whatever timers or sockets the tasks have left open. */
export function main(args: string[]): void {
  const display = new Display();
  const release = captureTasks({
    write: (_stream, chunk) => display.stray.write(chunk),
    fault(thrown) {
      const error = describeThrown(thrown);
      const position = userPosition(error);
      display.warn(`Something threw outside any task: ${heading(error)}${position ? `\n  at ${position}` : ""}`);
    },
    mayExit: true,
  });
  const exit = (status: number) => {
    release();
    scopes.run(undefined, () => process.exit(status || (display.hasLostOutput ? LOST_OUTPUT : 0)));
  };

  // Stuck tasks are failed by their executor, which gives the event loop new work. Anything else is left for this.
  const stopWatching = onIdle(() => {
    if (process.listenerCount("beforeExit") > 1) return;
    display.error("The module or its setupState waits on a promise that can never settle");
    exit(NOTHING_RAN);
  });

  dispatch(args, display, exit).catch((error) => {
    display.error(explain(error));
    return NOTHING_RAN;
  }).then((status) => {
    stopWatching();
    exit(status);
  });
}
