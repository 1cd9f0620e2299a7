import type { Write } from "../state/state_link.ts";
import type { Packed } from "../values/format.ts";

/** A {@link Write} in the head of an entry. Its value is among those of the entry, in the same order. */
export type StoredWrite = readonly [key: string, locked: boolean, exists: boolean];

/** What the head of an entry keeps of writes. */
export function toStored(writes: readonly Write[]): StoredWrite[] {
  return writes.map(({ key, locked, exists }) => [key, locked, exists]);
}

/** Stored writes, ready to be published again. */
export function fromStored(stored: readonly StoredWrite[], values: readonly Packed[]): Write[] {
  return stored.map(([key, locked, exists], place) => ({ key, locked, exists, assigned: true, packed: values[place] }));
}
