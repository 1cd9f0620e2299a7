import { UsageError } from "../base/usage_error.ts";
import { harmless } from "../display/console/terminal_text.ts";
import { viewTree } from "../yaml/tree_view.ts";
import type { Command } from "./run_command.ts";
import { splitTarget } from "./target.ts";

/** Prints the data tree of a folder, a file or a configuration. A file that cannot be read makes the status 2. */
export const treeCommand: Command = async ({ target, flags }, display) => {
  if (target === undefined) throw new UsageError("Name a folder, a file or a config, as in: tdrun tree output");
  const { path, task: inside = "" } = splitTarget(target);
  const { input } = Object.fromEntries(flags.set ?? []);
  const { text, errors } = await viewTree(path, { inside, input, condensed: !flags.verbose, warn: display.warn });
  display.answer(harmless(text));
  for (const message of errors) display.error(message);
  return errors.length > 0 ? 2 : 0;
};
