import { Buffer } from "node:buffer";
import { types } from "node:util";
import { isLargeArray, withOwnArrays } from "./large_arrays.ts";

/** What a structured clone would lose of `target`. It travels in the same clone, so it points at the copy. */
type Repair =
  | { readonly kind: "buffer" | "bare"; readonly target: object }
  | { readonly kind: "fields" | "aggregate"; readonly target: object; readonly fields: [string, unknown, boolean][] };

/** A value that has been checked, ready for `postMessage` or `structuredClone`. */
export interface Packed {
  readonly value: unknown;
  readonly repairs?: Repair[];
}

/** A value cannot reach another thread whole. */
export class TransferError extends Error {
  override readonly name = "TransferError";
}

const CLONED_WHOLE = new Set<unknown>(
  [
    ...["Object", "Array", "Map", "Set", "Date", "RegExp", "Boolean", "Number", "String", "BigInt"],
    ...["ArrayBuffer", "SharedArrayBuffer", "DataView", "Uint8ClampedArray", "BigInt64Array", "BigUint64Array"],
    ...["Int8", "Uint8", "Int16", "Uint16", "Int32", "Uint32", "Float16", "Float32", "Float64"].map((n) => `${n}Array`),
    ...["", "Aggregate", "Eval", "Range", "Reference", "Syntax", "Type", "URI"].map((kind) => `${kind}Error`),
  ].map((name) => Reflect.get(globalThis, name)?.prototype),
).add(Buffer.prototype).add(null);

/** Whether a clone of an object with this prototype would lack methods or accessors. */
function losesMethods(prototype: object | null): boolean {
  for (; !CLONED_WHOLE.has(prototype); prototype = Object.getPrototypeOf(prototype)) {
    if (prototype === DOMException.prototype) return false;
    for (const key of Reflect.ownKeys(prototype!)) {
      const { value, get } = Object.getOwnPropertyDescriptor(prototype, key)!;
      if (key !== "constructor" && (get || typeof value === "function")) return true;
    }
  }
  return false;
}

/** The properties that a clone of a built-in object may drop, each with whether it is enumerable. */
function fieldsBeside(object: object): [string, unknown, boolean][] {
  let keys: string[] = [];
  if (object instanceof Error) keys = [...new Set(["name", "message", "stack", ...Object.getOwnPropertyNames(object)])];
  else if (object instanceof Map || object instanceof Set || object instanceof Date) keys = Object.keys(object);
  return keys.map((key) => [key, Reflect.get(object, key), Object.prototype.propertyIsEnumerable.call(object, key)]);
}

/** Calls `visit` with everything that a clone of `object` copies, and with a function that spells its place. */
function eachPart(object: object, visit: (part: unknown, step: () => string) => void): void {
  const field = (key: string, part: unknown) => visit(part, () => memberLabel("", key));
  for (const [key, part] of fieldsBeside(object)) field(key, part);
  if (Array.isArray(object)) {
    for (let index = 0; index < object.length; index++) {
      if (!isPrimitive(object[index])) visit(object[index], () => `[${index}]`);
    }
  } else if (object instanceof Map) {
    for (const [key, part] of object) {
      visit(key, () => ".keys()");
      visit(part, () => `.get(${typeof key === "string" ? JSON.stringify(key) : isPrimitive(key) ? key : "…"})`);
    }
  } else if (object instanceof Set) {
    for (const part of object) visit(part, () => ".values()");
  } else if (!ArrayBuffer.isView(object)) {
    for (const key of Object.keys(object)) {
      const part = (object as Record<string, unknown>)[key];
      if (!isPrimitive(part)) field(key, part);
    }
  }
}

function isPrimitive(value: unknown): boolean {
  return value === null || (typeof value !== "object" && typeof value !== "function" && typeof value !== "symbol");
}

/** Why `value` itself cannot cross, whatever it holds. */
function obstacle(value: unknown): string | undefined {
  if (typeof value !== "object") return `a ${typeof value}`;
  const object = value as object;
  if (types.isProxy(object)) return "a Proxy (copy it with { ...value })";
  if (losesMethods(Object.getPrototypeOf(object))) {
    return `an instance of ${object.constructor?.name || "a class"}, with methods`;
  }
  const isKey = (symbol: symbol) => Object.prototype.propertyIsEnumerable.call(object, symbol);
  if (!(object instanceof Error) && Object.getOwnPropertySymbols(object).some(isKey)) {
    return "an object with a symbol key";
  }
}

/** The path from `root` to `culprit`. Only a failure pays for paths. */
function pathTo(culprit: unknown, root: unknown, label: string): string {
  const paths = new Map([[root, label]]);
  for (const [object, path] of paths) {
    if (paths.has(culprit)) break;
    if (obstacle(object)) continue;
    eachPart(object as object, (part, step) => {
      if (!isPrimitive(part) && !paths.has(part)) paths.set(part, path + step());
    });
  }
  return paths.get(culprit) ?? label;
}

/**
 * Checks that `value` can cross to another thread whole. `label` is what the user would call it.
 *
 * @throws {TransferError} with the path to the first part that cannot.
 */
export function pack(value: unknown, label: string): Packed {
  if (isPrimitive(value)) return { value };
  const repairs: Repair[] = [];
  const parts = new Set([value]);
  let [large, isTree] = [false, true];
  const add = (part: unknown) => {
    if (!isPrimitive(part) && parts.size === parts.add(part).size) isTree = false;
  };
  for (const part of parts) {
    const what = obstacle(part);
    if (what) throw new TransferError(`${pathTo(part, value, label)} is ${what}, which cannot cross between threads`);
    const target = part as object;
    const fields = fieldsBeside(target);
    if (fields.length > 0) {
      repairs.push({ kind: target instanceof AggregateError ? "aggregate" : "fields", target, fields });
    } else if (Buffer.isBuffer(target)) repairs.push({ kind: "buffer", target });
    else if (Object.getPrototypeOf(target) === null) repairs.push({ kind: "bare", target });
    eachPart(target, add);
    large ||= isLargeArray(target);
  }
  if (repairs.length > 0) return { value, repairs };
  const packed = { value };
  // A buffer is looked at only now: asking a small array for its own makes the runtime allocate one.
  for (const part of large ? parts : []) if (ArrayBuffer.isView(part)) add(part.buffer);
  if (large && isTree) withLargeArrays.add(packed);
  return packed;
}

/** Values in which nothing is referred to twice, so that their large arrays can be swapped for copies. */
const withLargeArrays = new WeakSet<Packed>();

/** `packed` as it is best posted to another thread, with `buffers` as the list of what to move. */
export function movable(packed: Packed, buffers: ArrayBuffer[]): Packed {
  return withLargeArrays.has(packed) ? { value: withOwnArrays(packed.value, buffers) } : packed;
}

const PROTOTYPES = { buffer: Buffer.prototype, aggregate: AggregateError.prototype, bare: null };

/** The value of a {@link Packed} that has been cloned. */
export function unpack({ value, repairs }: Packed): unknown {
  for (const repair of repairs ?? []) {
    if (repair.kind !== "fields") Object.setPrototypeOf(repair.target, PROTOTYPES[repair.kind]);
    for (const [key, value, enumerable] of "fields" in repair ? repair.fields : []) {
      Object.defineProperty(repair.target, key, { value, enumerable, writable: true, configurable: true });
    }
  }
  return value;
}

/** A copy of `value` as another thread would get it, or `value` itself if it cannot cross. */
export function copyIfPossible<T>(value: T): T {
  if (isPrimitive(value)) return value;
  try {
    return unpack(structuredClone(pack(value, "value"))) as T;
  } catch {
    return value;
  }
}

/** How a user would write `owner[key]`. */
export function memberLabel(owner: string, key: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(key) ? `${owner}.${key}` : `${owner}[${JSON.stringify(key)}]`;
}
