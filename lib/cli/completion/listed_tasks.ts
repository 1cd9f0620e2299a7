import { spawn } from "node:child_process";
import process from "node:process";
import { ownCommand } from "../../base/runtime/processes/child_runtime.ts";

/** A task as `--list --json` prints it. */
export interface ListedTask {
  readonly name: string;
  readonly description?: string;
  readonly tags: readonly string[];
}

/** The prompt is frozen meanwhile. */
const PATIENCE_MS = 5000;

/** The task file may have written to the same descriptor, before and after. */
function tasksIn(output: string): ListedTask[] | undefined {
  const start = [...output.matchAll(/\{\s*"tasks":/g)].at(-1)?.index;
  if (start === undefined) return undefined;
  try {
    return JSON.parse(output.slice(start, output.lastIndexOf("}") + 1)).tasks;
  } catch {
    return undefined;
  }
}

/**
 * The tasks that `tdrun ARGS --list` finds, or none if it fails or hangs. That runs in a session of its own, where the
 * task file can neither write to the terminal nor read from it.
 */
export function listTasks(args: readonly string[]): Promise<ListedTask[]> {
  const [command, ...own] = ownCommand();
  const detached = process.platform !== "win32";
  const child = spawn(command, [...own, ...args, "--list", "--json"], {
    stdio: ["ignore", "pipe", "ignore"],
    detached,
  });
  return new Promise((resolve) => {
    let output = "";
    const giveUp = () => {
      try {
        process.kill(detached ? -child.pid! : child.pid!, "SIGKILL");
      } catch {
        // It has just ended.
      }
      resolve(tasksIn(output) ?? []);
    };
    setTimeout(giveUp, PATIENCE_MS);
    process.once("SIGINT", giveUp);
    child.on("error", () => resolve([])).on("close", () => resolve(tasksIn(output) ?? []));
    child.stdout.setEncoding("utf8").on("data", (text) => output += text);
  });
}
