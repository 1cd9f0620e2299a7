// Which tasks of an earlier run need not run again. It reads no file: `resume.ts` says what that run has left.
import type { Dag } from "../../graph/dag.ts";
import type { PastGraph } from "./past_graph.ts";

/** What {@link standing} finds. */
export interface Standing {
  readonly stand: Set<number>;
  /** 1 for those, and for tasks that are left out and come after none that must run again. */
  readonly clear: Uint8Array;
}

/** The tasks that `passed` and come after none that must run again. Whatever follows a task that does, runs too. */
export function standing(
  { dag, selection }: PastGraph,
  passed: (task: number) => boolean,
  outdated: ReadonlySet<number>,
): Standing {
  const stand = new Set<number>();
  const clear = new Uint8Array(dag.size);
  for (const task of dag.order) {
    if (outdated.has(task) || !dag.parents.of(task).every((parent) => clear[parent])) continue;
    if (passed(task)) stand.add(task);
    clear[task] = stand.has(task) || !selection[task] ? 1 : 0;
  }
  return { stand, clear };
}

/** The tasks that were skipped, and that a task which passed has done without, through `optional`. */
export function builtOnSkips(dag: Dag, statusOf: (task: number) => string | undefined): Set<number> {
  const skips = new Set<number>();
  if (!dag.traits.values().some(({ optional }) => optional)) return skips;
  const doesWithout = (child: number, task: number) =>
    skips.has(child) || (statusOf(child) === "passed" && dag.traits.get(child)?.optional?.includes(dag.names[task]));
  for (const task of dag.order.toReversed()) {
    if (statusOf(task) === "skipped" && dag.children.of(task).some((child) => doesWithout(child, task))) {
      skips.add(task);
    }
  }
  return skips;
}

/** What {@link reusable} asks about a task that stands. */
export interface Remains {
  /** Whether its result is at hand, or it needs none. */
  isThere(task: number): boolean;
  /** For a fixture: whether it runs even if no task after it does. */
  isDue(task: number): boolean;
}

/**
 * Of the tasks that `stand`, those that need not run again. A task is `reused` if its result is there, or was moved and
 * is needed by no task that runs. A fixture never is, but it is `idle` if all that comes after it is one or the other.
 */
export function reusable(
  past: PastGraph,
  stand: ReadonlySet<number>,
  { isThere, isDue }: Remains,
): { reused: Set<number>; idle: Set<number> } {
  const { graph, dag, selection } = past;
  const [reused, idle, needed] = [new Set<number>(), new Set<number>(), new Set<number>()];
  const [isBeforeRun, isBeforeReused] = [new Uint8Array(dag.size), new Uint8Array(dag.size)];
  const isIdle = (task: number, node: number) =>
    task !== node ? idle.has(node) : selection[task] && isBeforeReused[task] && !isBeforeRun[task] &&
      !needed.has(task) && !isDue(task);

  for (const task of dag.order.toReversed()) {
    const node = graph.nodeOf(task);
    const isSpent = dag.settings[task].move && selection[task] && !needed.has(task) && !needed.has(node);
    if (stand.has(task) && past.isFixture(task) && !isThere(task)) {
      if (isIdle(task, node)) idle.add(task);
    } else if (stand.has(task) && (isSpent || isThere(task))) reused.add(task);

    const runs = selection[task] === 1 && !reused.has(task) && !idle.has(task);
    const { map } = graph.tasks[task];
    if (runs) { for (const input of graph.inputsOf(task)) needed.add(input); }
    if (runs && task !== node) { for (const input of graph.inputsOf(node)) needed.add(input); }
    if (map && selection[task] && reused.has(task) && graph.itemsOf(task)) {
      // It adds its items again. A list that is computed anew for that may have others, which would run.
      const inputs = graph.inputsOf(task);
      const lists = map.list ? [graph.plan.byDeclaration.get(map.list)!.index] : [...map.listOnly];
      for (const input of lists.every(isThere) ? inputs.filter((input) => lists.includes(input)) : inputs) {
        needed.add(input);
      }
    }
    if (map?.source !== undefined && selection[task] && past.isFixture(map.source)) needed.add(map.source);
    dag.parents.each(task, (parent) => {
      isBeforeRun[parent] |= runs ? 1 : isBeforeRun[task];
      isBeforeReused[parent] |= selection[task] && reused.has(task) ? 1 : isBeforeReused[task];
    });
  }
  return { reused, idle };
}

/** A task that is reused although it lies between a fixture that runs again and a task that does: it, and that fixture. */
export function reusedAfterFixture(
  past: PastGraph,
  reused: ReadonlySet<number>,
  runs: (task: number) => boolean,
): [task: number, fixture: number] | undefined {
  const { dag, graph } = past;
  if (!dag.traits.values().some(({ fixture }) => fixture)) return undefined;
  const fixtureBefore = new Int32Array(dag.size).fill(-1);
  for (const task of dag.order) {
    const fixture = past.isFixture(task) && runs(task) ? task : fixtureBefore[task];
    const children = fixture >= 0 ? dag.children.of(task) : [];
    if (reused.has(task) && !graph.groupOf(task) && children.some(runs)) return [task, fixture];
    for (const child of children) fixtureBefore[child] = fixture;
  }
}

/**
 * A task that is reused for one that runs, although a task that always runs has passed after both, and may have undone
 * its work: the first and the last of those.
 */
export function reusedBeforeCleanUp(
  { dag }: PastGraph,
  reused: ReadonlySet<number>,
  runs: (task: number) => boolean,
  hasPassed: (task: number) => boolean,
): [task: number, cleanUp: number] | undefined {
  if (!dag.settings.some(({ always }) => always)) return undefined;
  const cleanUpAfter = new Int32Array(dag.size).fill(-1);
  for (const task of dag.order.toReversed()) {
    const cleanUp = dag.settings[task].always && hasPassed(task) ? task : cleanUpAfter[task];
    const parents = cleanUp >= 0 && runs(task) ? dag.parents.of(task) : [];
    const setUp = cleanUp === task ? undefined : parents.find((parent) => reused.has(parent));
    if (setUp !== undefined) return [setUp, cleanUp];
    for (const parent of parents) cleanUpAfter[parent] = cleanUp;
  }
}
