import type { Plan } from "../../define/plan.ts";
import { signatureOf } from "./call_signature.ts";
import type { DoneHead, RecordEntry } from "./entry.ts";

// `read#2` is only a label: when a file is added to a list, the calls after it get other numbers.

const stemOf = (name: string) => name.replace(/#\d+$/, "");

/** For each task, the name under which the record has it. Undefined for one that it does not have. */
function recordedNames(plan: Plan, done: ReadonlyMap<string, DoneHead>): (string | undefined)[] {
  const { dag, tasks } = plan;
  const stems = new Set(tasks.map(({ stem }) => stem));
  const byCall = Map.groupBy(
    done.values().filter(({ task, status, signature }) =>
      status === "passed" && signature !== undefined && stems.has(stemOf(task))
    ),
    ({ task, signature }) => JSON.stringify([stemOf(task), signature]),
  );
  // Where a task has no match, no recorded signature can have this in its place.
  const names: string[] = dag.names.map(() => "");
  const taken = new Set<string>();
  for (const task of dag.order) {
    const [name, { stem }] = [dag.names[task], tasks[task]];
    const signature = signatureOf(plan, task, names);
    const equal = stem === undefined ? [] : byCall.get(JSON.stringify([stem, signature])) ?? [];
    const own = done.get(name);
    const isInPlace = dag.parents.of(task).every((parent) => !names[parent] || names[parent] === dag.names[parent]);
    // Equal calls differ in what they come after, if at all, and a marked function finds results by name.
    const isOwn = own?.status !== "passed"
      ? equal.length === 0 && isInPlace
      : own.signature === signature && (isInPlace || (signature !== undefined && equal.length < 2));
    const moved = equal.length === 1 && !equal[0].usedName ? equal[0].task : undefined;
    const match = isOwn ? name : moved;
    if (match !== undefined && !taken.has(match)) taken.add(names[task] = match);
  }
  return names.map((name) => name || undefined);
}

/** The entries of a record, with each task under the name that it has in `plan`. */
export function renumbered(plan: Plan, entries: readonly RecordEntry[]): RecordEntry[] {
  const { dag } = plan;
  const added = new Set(
    entries.flatMap(({ head }) => head.kind === "added" && dag.find(head.task) !== undefined ? head.names : [])
      .filter((name) => dag.find(name) === undefined),
  );
  const done = new Map(
    entries.flatMap(({ head }) => head.kind === "done" && !added.has(head.task) ? [[head.task, head] as const] : []),
  );
  const isUnchanged = (head: DoneHead, task = dag.find(head.task)) =>
    head.status !== "passed" || (task !== undefined && head.signature === signatureOf(plan, task));
  if (done.values().every((head) => isUnchanged(head))) return [...entries];

  const recorded = recordedNames(plan, done);
  const tasks = new Map(recorded.flatMap((name, task) => name ? [[name, task] as const] : []));
  const shifted = new Set(
    tasks.entries().filter(([name, task]) => dag.names[task] !== name).map(([name]) => stemOf(name)),
  );
  return entries.flatMap((entry): RecordEntry[] => {
    const { head } = entry;
    if (head.kind === "added") {
      // Its signatures name the tasks before it, which may be other calls now.
      const parents = dag.find(head.task) === undefined ? [] : dag.parents.of(dag.indexOf(head.task));
      const isInPlace = parents.every((parent) => (recorded[parent] ?? dag.names[parent]) === dag.names[parent]);
      return [isInPlace ? entry : { head: { ...head, shared: "changed" } }];
    }
    if ((head.kind !== "done" && head.kind !== "writes") || added.has(head.task)) return [entry];
    const task = tasks.get(head.task);
    if (head.kind === "done") {
      if (task === undefined) return [];
      const signature = head.status === "passed" ? signatureOf(plan, task) : head.signature;
      return [{ ...entry, head: { ...head, task: dag.names[task], signature } }];
    }
    const isSure = task !== undefined && (done.get(head.task)?.status === "passed" || !shifted.has(stemOf(head.task)));
    // Writes that no task of this run stands for count as lost, so that all that has built on them runs again.
    return [isSure ? { ...entry, head: { ...head, task: dag.names[task] } } : { head: { ...head, task: "" } }];
  });
}
