import { sharedAcrossCopies } from "../../base/runtime/realm.ts";
import { isOwnModule, isUserFrame, parseFrames, type Trace } from "../../base/runtime/stack.ts";
import { BUILT_IN_MODULE, type Definition, siteOf } from "../define/definition.ts";
import { loadedModules } from "../define/loaded_code.ts";
import type { Plan } from "../define/plan.ts";
import { callsOf } from "../define/planned_task.ts";
import { mayDifferBetweenThreads } from "../define/top_level/filter.ts";
import type { Findings } from "../define/top_level/findings.ts";
import type { Selection } from "../graph/selection.ts";
import type { Placement } from "../graph/task_options.ts";
import type { Unreachable } from "./pool/address.ts";

/**
 * Is asked before a function leaves the main thread for a worker that imports `module`. Says why it must not, or else
 * gives the warnings that are due.
 */
export type TopLevelCheck = (definition: Definition, module: string) => Unreachable | undefined;

/** What the source of a run says of its functions. */
export interface TopLevel {
  readonly check: TopLevelCheck;
  /** Why a function with the option `cache` cannot be cached, if that is so. */
  hiddenInput(definition: Definition): string | undefined;
}

/** What {@link watchTopLevel} needs to know of a run. */
export interface TopLevelSetup {
  readonly plan: Plan;
  readonly selection: Selection;
  /** The place of tasks that name none. */
  readonly on: Placement | undefined;
  /** The script that started the run, unless the command did. */
  readonly script: string | undefined;
  /** The stack of the call that started it. */
  readonly started: Trace;
}

const runs = sharedAcrossCopies("watchedRuns", () => ({ count: 0 }));

/** The module that a worker is first asked to import for a function. */
export function homeOf(definition: Definition): string | undefined {
  return definition.origin?.module ?? definition.importedBy ?? siteOf(definition).frames.at(-1)?.module;
}

/**
 * Notes the modules of a run as they are loaded, so call it before `setupState` or a task can change one. Gives a
 * check unless their text shows at a glance that they are the same on every thread.
 */
export async function watchTopLevel(
  { plan, selection, on, script, started }: TopLevelSetup,
  warn: (message: string) => void,
): Promise<TopLevel | undefined> {
  const isFirst = runs.count++ === 0;
  const tasks = new Map<Definition, { name: string; onMain: boolean }>();
  const roots = new Set<string | undefined>();
  for (const planned of plan.tasks) {
    if (!selection[planned.index]) continue;
    for (const { declaration: { definition, settings } } of callsOf(planned)) {
      if (tasks.get(definition)?.onMain === false || definition.origin?.module === BUILT_IN_MODULE) continue;
      const onMain = (settings.on ?? on) === "main";
      tasks.set(definition, { name: plan.dag.names[planned.index], onMain });
      if (!onMain || settings.cache) roots.add(homeOf(definition));
    }
  }
  if (roots.size === 0) return undefined;
  if (script && isOwnModule(script)) script = undefined;
  const { setupState, setupWorker } = plan;
  const urls = [...roots.add(script).add(setupWorker && homeOf(setupWorker))].filter((url) => url !== undefined);
  if (!loadedModules(urls, { eagerOnly: true }).values().some(({ now }) => mayDifferBetweenThreads(now.text))) {
    return undefined;
  }

  const source = await import("../define/top_level/findings.ts");
  const firstStart = script && isFirst ? parseFrames(started.stack).find(isUserFrame) : undefined;
  let findings: Findings | undefined;
  const read = () =>
    findings ??= new source.Findings({ roots: urls, script, firstStart, tasks, setupState, setupWorker });
  return {
    check(definition, module) {
      if (module === BUILT_IN_MODULE) return undefined;
      const reason = read().staleRead(definition, module);
      if (reason) return { reason };
      for (const message of read().warnings(definition, module)) warn(message);
    },
    hiddenInput(definition) {
      const module = homeOf(definition);
      return module && module !== BUILT_IN_MODULE ? read().hiddenInput(definition, module) : undefined;
    },
  };
}
