// What a resumed run keeps of the writes to the state that a record holds.
import type { Write } from "../../state/state_link.ts";
import type { Replay, StateObject } from "../../state/state_store.ts";
import { getKept, setKept } from "../../values/lazy_record.ts";
import { received } from "../../values/value.ts";
import { fromStored } from "../stored_writes.ts";
import type { RecordEntry } from "./entry.ts";

/** What becomes of a task whose writes a record holds. */
export interface Author {
  /** Whether its writes stay in any case. */
  readonly stands: boolean;
  /** Whether it may come to them again. */
  readonly runs: boolean;
  /** A fixture or a teardown writes anew all that no other task has built on. */
  readonly startsAfresh: boolean;
}

/**
 * The entries of writes that cannot stay: those of `authors`, and all that may have built on one of those. Their
 * authors are added.
 */
export function undoneWrites(entries: readonly RecordEntry[], authors: Set<string>): Set<RecordEntry> {
  const undone = new Set<RecordEntry>();
  const keys = new Set<string>();
  for (const entry of authors.size > 0 ? entries : []) {
    const { head } = entry;
    if (head.kind !== "writes" || !(authors.has(head.task) || head.writes.some(([key]) => keys.has(key)))) continue;
    undone.add(entry);
    authors.add(head.task);
    for (const [key] of head.writes) keys.add(key);
  }
  return undone;
}

/**
 * The entries of writes that still hold: those of tasks that stand, and those of other tasks that a later one of these
 * may have built on. If a task added 1 to a counter and was killed, and another added 1 and passed, both must stay.
 */
function holdingWrites(entries: readonly RecordEntry[], authorOf: (name: string) => Author): Map<RecordEntry, Write[]> {
  const holding: [RecordEntry, Write[]][] = [];
  const [builtOn, authors] = [new Set<string>(), new Set<string>()];
  for (const entry of entries.toReversed()) {
    const { head, values } = entry;
    if (head.kind !== "writes" || !values) continue;
    const { stands, startsAfresh } = authorOf(head.task);
    if (!stands && !authors.has(head.task) && !head.writes.some(([key]) => builtOn.has(key))) continue;
    const writes = fromStored(head.writes, values).filter(({ key }) => stands || !startsAfresh || builtOn.has(key));
    holding.push([entry, writes]);
    authors.add(head.task);
    for (const { key } of writes) builtOn.add(key);
  }
  return new Map(holding.reverse());
}

/**
 * Applies the writes that still hold to `state`. Returns their entries, and by name the replays of the tasks that will
 * come to them again.
 */
export function restoreWrites(
  entries: readonly RecordEntry[],
  state: StateObject,
  authorOf: (name: string) => Author,
): { kept: RecordEntry[]; replays: Map<string, Replay[]> } {
  const replays = new Map<string, Replay[]>();
  const holding = holdingWrites(entries, authorOf);
  for (const [{ head }, writes] of holding) {
    if (head.kind === "writes" && authorOf(head.task).runs) {
      replays.set(head.task, [...replays.get(head.task) ?? [], {
        bySection: head.bySection,
        before: new Map(
          writes.map(({ key }) => [key, { exists: Object.hasOwn(state, key), value: getKept(state, key) }]),
        ),
        after: new Map(writes.map(({ key, packed }) => [key, received(packed)])),
      }]);
    }
    for (const { key, exists, packed } of writes) {
      if (exists) setKept(state, key, received(packed));
      else delete state[key];
    }
  }
  return { kept: [...holding.keys()], replays };
}
