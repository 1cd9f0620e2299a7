import { accessSync, constants, existsSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import process from "node:process";
import { knownSecrets } from "../../base/secrets/known_secrets.ts";
import { mask } from "../../base/secrets/mask.ts";
import { UsageError } from "../../base/usage_error.ts";
import { quote } from "../../base/wording.ts";
import type { Dag } from "../../engine/graph/dag.ts";
import type { Listener } from "../../engine/schedule/events.ts";
import { RunLog } from "../run_log.ts";
import type { RunView } from "../run_view.ts";

/** A file to write at the end of a run. */
export interface ReportFile {
  readonly path: string;
  render(view: RunView, dag: Dag): string;
}

/** `--html tasks.ts other.ts` is a slip that must not cost a file. */
const SOURCE = /\.([cm]?[jt]sx?|ya?ml)$/i;

function obstacle(path: string): string | undefined {
  if (SOURCE.test(path)) return "it has the name of a source file";
  let existing = resolve(path);
  try {
    while (!existsSync(existing)) existing = dirname(existing);
    const isFolder = statSync(existing).isDirectory();
    if (existing === resolve(path) ? isFolder : /[/\\]$/.test(path)) return "it is a folder";
    if (existing !== resolve(path) && !isFolder) return `${quote(existing)} is not a folder`;
    accessSync(existing, constants.W_OK);
  } catch (error) {
    return (error as Error).message;
  }
}

/** A secret may have become known only after a task had printed it. */
function maskOutput({ tasks }: RunView): void {
  if (knownSecrets.length === 0) return;
  for (const { output } of tasks) for (const piece of output) piece[1] = mask(piece[1]);
}

/**
 * Writes `files` when the run ends, or when the process exits before that. `onLost` is told of each that fails then.
 *
 * @throws {UsageError} if one could not be written, which is better known before the run than after.
 */
export function reportFiles(files: readonly ReportFile[], title: string, onLost: (message: string) => void): Listener {
  // A task may change the working folder.
  const paths = files.map(({ path }) => resolve(path));
  files.forEach(({ path }, place) => {
    const why = paths.indexOf(paths[place]) < place ? "another report has that name" : obstacle(path);
    if (why) throw new UsageError(`Cannot write the report ${quote(path)}: ${why}`);
  });

  const log = new RunLog(title);
  const write = () => {
    maskOutput(log.view);
    files.forEach(({ path, render }, place) => {
      try {
        mkdirSync(dirname(paths[place]), { recursive: true });
        writeFileSync(paths[place], render(log.view, log.dag!));
      } catch (error) {
        onLost(`Cannot write the report ${quote(path)}: ${(error as Error).message}`);
      }
    });
  };
  const onExit = () => {
    log.cancel("the process exited");
    write();
  };
  return (event) => {
    log.listener(event);
    if (event.type === "runStart") process.on("exit", onExit);
    if (event.type !== "runDone") return;
    process.off("exit", onExit);
    write();
  };
}
