import { checkRecord } from "../base/checks.ts";
import { userPosition } from "../base/runtime/stack.ts";
import { mask } from "../base/secrets/mask.ts";
import { UsageError } from "../base/usage_error.ts";
import { printable, quote } from "../base/wording.ts";
import { positionOf } from "../engine/define/declaration.ts";
import { neededResults, type Plan } from "../engine/define/plan.ts";
import { describeThrown, heading } from "../engine/execute/task_error.ts";
import type { Selection } from "../engine/graph/selection.ts";
import { noteStateSecrets, watchStateSecrets } from "../engine/state/state_secrets.ts";
import type { StateObject } from "../engine/state/state_store.ts";
import { keptEntries, keptRecord, setKept } from "../engine/values/lazy_record.ts";
import { duplicate } from "../engine/values/value.ts";
import type { RunOptions } from "./options.ts";

/** Copies the keys of `given` into `state`, and returns it. */
export function fillState(given: object | undefined, state: StateObject = { results: {} }): StateObject {
  for (const [key, value] of keptEntries(given)) setKept(state, key, duplicate(value));
  checkRecord(state.results, "state.results, which holds the results of tasks,");
  return state;
}

/** Readies `state` for a run: its results, then the user's `setupState`. */
export async function prepareState(
  state: StateObject,
  plan: Pick<Plan, "setupState">,
  options: RunOptions,
): Promise<void> {
  const earlier = options.clearResultsOnStart === false ? keptEntries(state.results) : [];
  state.results = keptRecord([...earlier, ...keptEntries(options.results)]);
  const stopWatching = watchStateSecrets(state);
  try {
    await plan.setupState?.call(undefined, state);
  } catch (cause) {
    noteStateSecrets(state);
    const error = describeThrown(cause);
    throw new UsageError(`setupState threw ${mask(heading(error))}`, userPosition(error), { cause });
  } finally {
    stopWatching();
  }
  fillState({}, state);
}

/** Refuses a run in which a stage takes the result of a task that is left out and has none. */
export function checkInputs(plan: Plan, selection: Selection, { results }: StateObject): void {
  if (!selection.includes(0)) return;
  const { dag, tasks } = plan;
  for (const { index, declaration } of tasks.filter(({ index }) => selection[index])) {
    for (const parent of neededResults(plan, index)) {
      const name = dag.names[parent];
      if (selection[parent] || Object.hasOwn(results, name)) continue;
      throw new UsageError(
        `Task ${quote(dag.names[index])} takes the result of ${quote(name)}, which is left out of this run. Run that ` +
          `task too, as --with-ancestors does for tags, or give its result with --result-${printable(name)}=VALUE ` +
          'or the option "results"',
        positionOf(declaration),
      );
    }
  }
}
