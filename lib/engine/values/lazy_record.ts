import { setOwn } from "../../base/objects.ts";
import { Value } from "./value.ts";

// Results and the state are plain objects to their users. A key that holds a Value is a getter until it is first read.

const INSPECT = Symbol.for("nodejs.util.inspect.custom");
const DATA = { writable: true, enumerable: true, configurable: true };

type Getter = (() => unknown) & { kept?: Value };

/** The console would print `[Getter/Setter]`. */
function plainCopy(this: object): object {
  return { ...this };
}

/** Sets an own key to a value of the engine. */
export function setKept(record: object, key: string, kept: unknown): void {
  if (!(kept instanceof Value)) return setOwn(record as Record<string, unknown>, key, kept);
  // A frozen record keeps its getter.
  const set = (value: unknown) => void Reflect.defineProperty(record, key, { ...DATA, value });
  const get: Getter = () => (set(kept.own), kept.own);
  get.kept = kept;
  Object.defineProperty(record, key, { get, set, enumerable: true, configurable: true });
  if (!Object.hasOwn(record, INSPECT)) Object.defineProperty(record, INSPECT, { value: plainCopy, configurable: true });
}

/** What an own key holds, without decoding it. Undefined if there is no such key. */
export function getKept(record: object, key: string): unknown {
  const property = Object.getOwnPropertyDescriptor(record, key);
  const getter: Getter | undefined = property?.get;
  return !getter ? property?.value : getter.kept instanceof Value ? getter.kept : getter.call(record);
}

/** The entries of a record, without decoding them. */
export function keptEntries(record: object | undefined): [string, unknown][] {
  return Object.keys(record ?? {}).map((key) => [key, getKept(record!, key)]);
}

/** A record of these entries. */
export function keptRecord(entries: Iterable<readonly [string, unknown]>): Record<string, unknown> {
  const record = {};
  for (const [key, kept] of entries) setKept(record, key, kept);
  return record;
}
