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
import type { StorageSetup } from "../engine/store/open_store.ts";
import type { Logger } from "../engine/store/store_folder.ts";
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

/** What a run asks of the record and the cache. */
export function storageSetupOf(input: RunInput, scope: RunScope, logger: Logger): StorageSetup {
  const { plan, state, options } = input;
  const { dir, resume = false, force = false, cacheSize = DEFAULT_CACHE_SIZE, args = [] } = options;
  const record = options.record ?? (dir !== undefined || resume === true);
  const cached = plan.tasks.some((planned) =>
    planned.declaration.settings.cache || allFallbacksOf(planned).some((other) => other.declaration.settings.cache)
  );
  // Its file's earlier runs are then no longer the last.
  const isOffRecord = !record && (input.target ?? dir) !== undefined && options.record === false &&
    existsSync(join(dir ?? DEFAULT_DIR, "runs"));
  return {
    dir: dir ?? DEFAULT_DIR,
    // Only if it is asked for: Deno may not be allowed to tell the working folder.
    get target() {
      const entry = entryScript();
      return input.target ?? (entry?.startsWith("file:") ? fileURLToPath(entry) : process.cwd());
    },
    cacheBytes: cacheSize * 2 ** 20,
    logger,
    record,
    isOffRecord,
    learn: record && options.workers !== 1,
    resume,
    sequel: input.round,
    cached,
    force,
    plan,
    ...scope,
    state,
    args,
  };
}

/** Opens the record and the cache if the run uses either, and only then loads their code. `setUp` readies the state. */
export async function openStorage(
  input: RunInput,
  scope: RunScope,
  bus: EventBus,
  setUp: () => Promise<unknown>,
): Promise<RunStore> {
  const setup = storageSetupOf(input, scope, {
    warn: bus.warn,
    tell: (message, detail) => bus.emit({ type: "notice", message, detail }),
  });
  if (!setup.record && !setup.resume && !setup.cached && !setup.isOffRecord) return setUp().then(() => ({}));
  const { runStore, listener } = await (await import("../engine/store/open_store.ts")).openStore(setup, setUp);
  bus.listenFirst(listener);
  return runStore;
}
