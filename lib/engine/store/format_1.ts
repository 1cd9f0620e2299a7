// Reads what was stored in format 1: devalue's text over a value and its repairs, with three types of our own. It is
// loaded only when such a file is met. A hash of that format is one of the same text, so it can be written here too.
import { parse, stringify } from "devalue";
import { Buffer } from "node:buffer";
import { setOwn } from "../../base/objects.ts";
import { sha256 } from "../../base/runtime/sha256.ts";
import type { Plan } from "../define/plan.ts";
import { errorKeys, isPrimitive } from "../values/obstacles.ts";
import { pack } from "../values/packing.ts";
import { packedOf, Value } from "../values/value.ts";
import type { CacheEntry } from "./cache/cache_folder.ts";
import { hashedSignature, signatureOf } from "./record/call_signature.ts";
import type { RecordEntry } from "./record/entry.ts";

/** What devalue would lose of `target`. */
type Repair =
  | { readonly kind: "buffer" | "bare"; readonly target: object }
  | { readonly kind: "fields" | "aggregate"; readonly target: object; readonly fields: [string, unknown, boolean][] };

/** A deletion has no value. */
type OldWrite = [key: string, locked: boolean, value?: unknown];

const ERRORS = { EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError, Error };
const PROTOTYPES = { buffer: Buffer.prototype, aggregate: AggregateError.prototype, bare: null };

const REVIVERS = {
  Bytes([kind, text]: [string, string]) {
    const { buffer } = new Uint8Array(Buffer.from(text, "base64"));
    if (kind === "ArrayBuffer") return buffer;
    if (!/^((Big)?(Int|Uint|Float)\d+(Clamped)?Array|DataView)$/.test(kind)) {
      throw new Error(`Unknown kind of bytes: ${kind}`);
    }
    return Reflect.construct(Reflect.get(globalThis, kind), [buffer]);
  },
  Error: ([kind]: [keyof typeof ERRORS]) => new ERRORS[kind](),
  Entries(entries: [string, unknown][]) {
    const record = {};
    for (const [key, value] of entries) setOwn(record, key, value);
    return record;
  },
};

const REDUCERS = {
  Bytes(value: unknown) {
    if (value instanceof ArrayBuffer || value instanceof SharedArrayBuffer) {
      return ["ArrayBuffer", sha256(new Uint8Array(value))];
    }
    if (!ArrayBuffer.isView(value)) return;
    const kind = Object.prototype.toString.call(value).slice(8, -1);
    return [kind, sha256(new Uint8Array(value.buffer, value.byteOffset, value.byteLength))];
  },
  Error: (value: unknown) =>
    value instanceof Error && [Object.entries(ERRORS).find(([, kind]) => value instanceof kind)![0]],
  Entries(value: object) {
    if (Object.prototype.toString.call(value) !== "[object Object]") return;
    const prototype = Object.getPrototypeOf(value);
    return (Object.hasOwn(value, "__proto__") || (prototype && prototype !== Object.prototype)) &&
      Object.entries(value);
  },
};

function decode(text: string): unknown {
  const { value, repairs = [] } = parse(text, REVIVERS) as { value: unknown; repairs?: Repair[] };
  for (const repair of repairs) {
    if (repair.kind !== "fields") Object.setPrototypeOf(repair.target, PROTOTYPES[repair.kind]);
    for (const [key, value, enumerable] of "fields" in repair ? repair.fields : []) {
      Object.defineProperty(repair.target, key, { value, enumerable, writable: true, configurable: true });
    }
  }
  return value;
}

/** The repairs of all objects in `value`, the nearest first. */
function repairsOf(value: unknown): Repair[] {
  const repairs: Repair[] = [];
  const parts = new Set<object>(isPrimitive(value) ? [] : [value as object]);
  for (const target of parts) {
    const isCollection = target instanceof Map || target instanceof Set;
    const keys = target instanceof Error
      ? errorKeys(target)
      : isCollection || target instanceof Date
      ? Object.keys(target)
      : [];
    const fields = keys.map((key): [string, unknown, boolean] => [
      key,
      Reflect.get(target, key),
      Object.prototype.propertyIsEnumerable.call(target, key),
    ]);
    if (keys.length > 0) {
      repairs.push({ kind: target instanceof AggregateError ? "aggregate" : "fields", target, fields });
    } else if (Buffer.isBuffer(target)) repairs.push({ kind: "buffer", target });
    else if (Object.getPrototypeOf(target) === null) repairs.push({ kind: "bare", target });
    const inner = target instanceof Map
      ? [...target].flat()
      : isCollection
      ? [...target]
      : ArrayBuffer.isView(target)
      ? []
      : Object.values(target);
    for (const part of [...fields.map(([, part]) => part), ...inner]) if (!isPrimitive(part)) parts.add(part);
  }
  return repairs;
}

/**
 * The hash that format 1 has for a value.
 *
 * @throws {TransferError} if the value cannot cross threads.
 */
export function digest(kept: unknown): string {
  packedOf(kept, "the value");
  const value = kept instanceof Value ? kept.read() : kept;
  const repairs = repairsOf(value);
  return sha256(stringify(repairs.length > 0 ? { value, repairs } : { value }, REDUCERS));
}

const packAll = (values: unknown[]) => values.map((value) => pack(value, "the value"));

function splitWrites(writes: OldWrite[]) {
  return {
    writes: writes.map((write) => [write[0], write[1], write.length > 2] as const),
    values: packAll(writes.map(([, , value]) => value)),
  };
}

/** An entry of a record as it would be written today, for a run of `plan`. */
export function upgradeRecordEntry({ head, text }: RecordEntry, plan: Plan): RecordEntry {
  const value = text ? decode(text) : undefined;
  switch (head.kind) {
    case "run": {
      const { results = {}, ...given } = (value ?? {}) as { results?: object };
      const values = packAll([...Object.values(given), ...Object.values(results)]);
      return { head: { ...head, keys: Object.keys(given), standIns: Object.keys(results) }, values };
    }
    case "writes": {
      const { writes, values } = splitWrites(value as OldWrite[] ?? []);
      return { head: { ...head, writes }, values: text ? values : undefined };
    }
    case "done": {
      const task = plan.dag.find(head.task);
      const isSame = task !== undefined && head.signature === hashedSignature(plan, plan.tasks[task], digest);
      const signature = isSame ? signatureOf(plan, task) : "changed";
      return { head: { ...head, signature }, values: text ? packAll([value]) : undefined };
    }
    default:
      return { head };
  }
}

/** An entry of the cache with its values as they would be written today. Its hashes stay those of format 1. */
export function upgradeCacheEntry({ name, head, text }: CacheEntry): CacheEntry {
  const [result, oldWrites, log] = decode(text!) as [unknown, OldWrite[], unknown];
  const { writes, values } = splitWrites(oldWrites);
  return { name, head: { ...head, writes }, values: [...packAll([result, log]), ...values] };
}
