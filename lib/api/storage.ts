import { existsSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { entryScript } from "../base/runtime/platform.ts";
import type { GrowingPlan } from "../engine/define/growing_plan.ts";
import { allFallbacksOf } from "../engine/define/planned_task.ts";
import type { TopLevel } from "../engine/execute/top_level_check.ts";
import type { Selection } from "../engine/graph/selection.ts";
import type { RunStore } from "../engine/schedule/run_store.ts";
import { DEFAULT_CACHE_SIZE, DEFAULT_DIR } from "./defaults.ts";
import type { EventBus } from "./event_bus.ts";
import type { RunInput } from "./run_input.ts";

/** Which tasks run, and what their source says of them. */
export interface RunScope {
  readonly graph: GrowingPlan;
  readonly selection: Selection;
  /** The services that stay up until the run is aborted. */
  readonly held: ReadonlySet<number>;
  readonly topLevel: TopLevel | undefined;
}

/** Opens the record and the cache if the run uses either, and only then loads their code. `setUp` readies the state. */
export async function openStorage(
  input: RunInput,
  scope: RunScope,
  bus: EventBus,
  setUp: () => Promise<unknown>,
): Promise<RunStore> {
  const { plan, state, options: { dir, resume = false, force = false, cacheSize = DEFAULT_CACHE_SIZE } } = input;
  const record = input.options.record ?? (dir !== undefined || resume === true);
  const cached = plan.tasks.some((planned) =>
    planned.declaration.settings.cache || allFallbacksOf(planned).some((other) => other.declaration.settings.cache)
  );
  // Its file's earlier runs are then no longer the last.
  const isOffRecord = !record && (input.target ?? dir) !== undefined && input.options.record === false &&
    existsSync(join(dir ?? DEFAULT_DIR, "runs"));
  if (!record && !resume && !cached && !isOffRecord) return setUp().then(() => ({}));

  const entry = entryScript();
  const { runStore, listener } = await (await import("../engine/store/open_store.ts")).openStore({
    dir: dir ?? DEFAULT_DIR,
    target: input.target ?? (entry?.startsWith("file:") ? fileURLToPath(entry) : process.cwd()),
    cacheBytes: cacheSize * 2 ** 20,
    logger: {
      warn: bus.warn,
      tell: (message, detail) => bus.emit({ type: "notice", message, detail }),
    },
    record,
    isOffRecord,
    learn: record && input.options.workers !== 1,
    resume,
    cached,
    force,
    plan,
    ...scope,
    state,
    args: input.options.args ?? [],
  }, setUp);
  bus.listenFirst(listener);
  return runStore;
}
