import type { Write } from "../state/link.ts";
import { unpack } from "../state/transfer.ts";

/** A {@link Write} as it is stored. A deletion has no value. */
export type StoredWrite = [key: string, locked: boolean, value?: unknown];

/** Writes that have crossed from a task, in the form that is stored. */
export function toStored(writes: readonly Write[]): StoredWrite[] {
  return writes.map(({ key, locked, packed }) => packed ? [key, locked, unpack(packed)] : [key, locked]);
}

/** Stored writes, ready to be published again. */
export function fromStored(stored: readonly StoredWrite[]): Write[] {
  return stored.map(([key, locked, ...value]) => ({
    key,
    locked,
    assigned: true,
    packed: value.length > 0 ? { value: value[0] } : undefined,
  }));
}
