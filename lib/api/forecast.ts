import { GrowingPlan } from "../engine/define/growing_plan.ts";
import { watchTopLevel } from "../engine/execute/top_level_check.ts";
import { DryRun, type Forecast } from "../engine/store/dry_run.ts";
import { openStore } from "../engine/store/open_store.ts";
import type { Logger } from "../engine/store/store_folder.ts";
import { checkInputs, prepareState } from "./initial_state.ts";
import { heldServices, selectTasks } from "./options.ts";
import type { RunInput } from "./run_input.ts";
import { storageSetupOf } from "./storage.ts";

/**
 * What a run of the command would do with each task. It calls neither a task nor `setupState`, and writes nothing.
 *
 * @throws {UsageError} if that run would be refused.
 */
export async function forecast(input: RunInput, logger: Logger): Promise<Forecast[]> {
  const { plan, options, state } = input;
  const [graph, selection, held] = [new GrowingPlan(plan), selectTasks(plan, options), heldServices(plan, options)];
  const topLevel = await watchTopLevel(
    { plan, selection, on: options.on, script: undefined, started: {} },
    logger.warn,
  );
  const setup = {
    ...storageSetupOf(input, { graph, selection, held, topLevel }, logger),
    learn: false,
    isReadOnly: true,
  };
  const { runStore, cache, added } = await openStore(
    setup,
    () => prepareState(state, { setupState: undefined }, options),
  );
  if (!plan.setupState) checkInputs(plan, selection, state);
  return await new DryRun({ ...setup, cache, resumed: runStore.resumed, added }).run();
}
