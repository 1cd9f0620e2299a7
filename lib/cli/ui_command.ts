import { readTextFile } from "../base/files/text_file.ts";
import { childObstacle, ownCommand } from "../base/runtime/processes/child_runtime.ts";
import { nameSecrets } from "../base/secrets/known_secrets.ts";
import { UsageError } from "../base/usage_error.ts";
import { Runs } from "../display/server/runs.ts";
import { taskFile } from "../display/server/served_files.ts";
import { serve } from "../display/server/server.ts";
import { UI_CHILD } from "./command_line.ts";
import { loadConfig } from "./config.ts";
import { watchInterrupts } from "./interrupts.ts";
import type { Command } from "./run_command.ts";

/** Serves the web page until Ctrl-C. */
export const uiCommand: Command = async (line, display, exit) => {
  const obstacle = childObstacle();
  if (obstacle) throw new UsageError(`tdrun ui cannot start runs, because ${obstacle}`);
  const config = await loadConfig(line.flags);
  const flags = { ...config, ...line.flags };
  nameSecrets([...config.secret ?? [], ...line.flags.secret ?? []]);
  const form = {
    file: line.target === undefined ? "" : taskFile(line.target),
    targets: [...line.words, ...line.flags.target ?? []],
    force: flags.force ?? false,
    state: flags["state-file"] === undefined ? "" : readTextFile(flags["state-file"]),
    workers: String(flags.workers ?? ""),
    tags: flags.tags?.join() ?? "",
    skipTags: flags["skip-tags"]?.join() ?? "",
    onFailure: "" as const,
  };

  const runs = new Runs([...ownCommand(), UI_CHILD, ...line.args]);
  const interrupts = watchInterrupts(display.print, exit);
  const url = await serve(line.own.port as number | undefined ?? 0, form, runs);
  display.print("Open this address. Whoever has it can run this folder's files as you. Ctrl-C ends tdrun ui.");
  display.answer(url);
  if (!interrupts.signal.aborted) await new Promise((resolve) => interrupts.signal.addEventListener("abort", resolve));
  await runs.close();
  return interrupts.status!;
};
