// An earlier run in one form, whether it comes from a record or from a Summary.
import type { Plan } from "../../define/plan.ts";
import { hiddenFactsOf, type Summary } from "../../schedule/summary.ts";
import { getKept } from "../../values/lazy_record.ts";
import { duplicate, received } from "../../values/value.ts";
import { itemSignature, signatureOf } from "./call_signature.ts";
import type { AddedHead, DoneHead, RecordEntry } from "./entry.ts";
import { describeAdded } from "./past_graph.ts";

/** How a task of an earlier run ended. */
export interface PastEnd extends Pick<DoneHead, "status" | "signature" | "usedName" | "entry"> {
  readonly reason?: string;
  /** Undefined if its result is not at hand. */
  readonly result?: () => unknown;
  /** Whether it was recorded with nothing that tells which files it read. */
  readonly lacksFiles?: boolean;
  readonly recorded?: RecordEntry;
}

/** What an earlier run has left. */
export interface PastRun {
  /** Undefined if the items of its maps are not known. */
  readonly additions: readonly AddedHead[] | undefined;
  /** The entries of its record, if it comes from one. */
  readonly entries: readonly RecordEntry[];
  /** The keys of the state that its tasks may have written. */
  readonly written: ReadonlySet<string>;
  /** How the task of this name last ended, and how it last passed. A fixture may have been idle since. */
  endOf(name: string): PastEnd | undefined;
  passOf(name: string): PastEnd | undefined;
}

/** The run of a record, whose tasks have today's names. */
export function pastOfRecord(entries: readonly RecordEntry[]): PastRun {
  const [ends, passes] = [new Map<string, PastEnd>(), new Map<string, PastEnd>()];
  const additions: AddedHead[] = [];
  const written = new Set<string>();
  for (const recorded of entries) {
    const { head, values } = recorded;
    if (head.kind === "writes") { for (const [key] of head.writes) written.add(key); }
    if (head.kind === "added") {
      additions.push(head);
      for (const name of head.stale ?? []) ends.delete(name), passes.delete(name);
    }
    if (head.kind !== "done") continue;
    const { status, signature, usedName, entry, files, report } = head;
    const [result, lacksFiles] = [values && (() => received(values[0])), (entry ?? files) === undefined];
    const end = { status, signature, usedName, entry, reason: report?.reason, result, lacksFiles, recorded };
    ends.set(head.task, end);
    if (status === "passed") passes.set(head.task, end);
  }
  return { additions, entries, written, endOf: (name) => ends.get(name), passOf: (name) => passes.get(name) };
}

/** The run of a Summary. The tasks of `plan` are taken to be the calls that had their names then. */
export function pastOfSummary(plan: Plan, summary: Summary): PastRun {
  const facts = hiddenFactsOf(summary);
  const graph = facts?.graph;
  const endOf = (name: string): PastEnd | undefined => {
    if (!Object.hasOwn(summary.tasks, name)) return undefined;
    const { status, fallback, reason } = summary.tasks[name];
    const [task, earlier = -1] = [plan.dag.find(name), graph?.find(name)];
    const isItem = graph?.groupOf(earlier)?.role === "items";
    return {
      status: fallback ? "fallback" : status,
      signature: isItem ? itemSignature(graph!, earlier) : task === undefined ? undefined : signatureOf(plan, task),
      // Which items read their names is not known, so none is reused under another.
      usedName: true,
      reason,
      result: Object.hasOwn(summary.results, name) ? () => duplicate(getKept(summary.results, name)) : undefined,
    };
  };
  return {
    additions: facts && (graph?.groups.map((group) => describeAdded(graph, group)) ?? []),
    entries: [],
    written: new Set(Object.keys(summary.state)),
    endOf,
    passOf: (name) => [endOf(name)].find((end) => end?.status === "passed"),
  };
}
