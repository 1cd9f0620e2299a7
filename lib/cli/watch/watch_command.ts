import { childObstacle } from "../../base/runtime/processes/child_runtime.ts";
import { UsageError } from "../../base/usage_error.ts";
import type { FlagValues } from "../flags.ts";
import { watchInterrupts } from "../interrupts.ts";
import type { Command } from "../run_command.ts";
import { splitTarget } from "../target.ts";
import { WatchSession } from "./watch_session.ts";

const NOTHING_RAN = 2;

/** Only the command line is refused: what a config sets for other runs is passed over. */
function refuseClashes(flags: FlagValues): void {
  const clashes: [given: unknown, flag: string, why: string][] = [
    [flags.list, "--list", "which runs nothing"],
    [flags["dry-run"], "--dry-run", "which runs nothing"],
    [flags.graph, "--graph", "which runs nothing"],
    [flags.tui, "--tui", "which shows one run"],
    [flags.redis, "--redis", "whose workers would keep the old code"],
    [flags.resume, "--resume", "since it starts afresh and then resumes by itself"],
    [flags.record === false, "--no-record", "since each round takes up the record of the last"],
  ];
  const [, flag, why] = clashes.find(([given]) => given) ?? [];
  if (flag) throw new UsageError(`--watch does not go with ${flag}, ${why}`);
}

/** Runs a target, and then again whatever a change touches, until Ctrl-C. */
export const watchCommand: Command = async (line, display, exit) => {
  refuseClashes(line.flags);
  const obstacle = childObstacle();
  if (obstacle) throw new UsageError(`Cannot watch: ${obstacle}`);
  const interrupts = watchInterrupts(display.print, exit);
  await new WatchSession(line.args, splitTarget(line.target!).path, display, interrupts).run();
  return interrupts.status ?? NOTHING_RAN;
};
