// From what a pickle describes to the values that stand for Python's.
import { preview } from "../../../../base/wording.ts";
import { DataError } from "../../../array/array.ts";
import { dtypeName } from "../dtype.ts";
import { ITEM_BYTES, OBJECT_BYTES, type Spend } from "../memory_budget.ts";
import { latin1Bytes, utf8 } from "../python_literal.ts";
import { dateText, secondsOf, zoneText } from "./datetimes.ts";
import { type Converter, fromBuffer, PickledType, pickledType, reconstructed, scalar } from "./numpy_objects.ts";
import { Call, damaged, Global, notPlain, OldString, type Part } from "./parts.ts";

/** As deep as operations go. */
const MAX_DEPTH = 500;

/** What a part has become, with the bytes and the levels that it takes when it is written out in full. */
interface Built {
  readonly value: unknown;
  readonly weight: number;
  readonly height: number;
}

function checkDistinct(keys: readonly unknown[]): void {
  const seen = new Set();
  for (const key of keys) {
    if (seen.has(key)) throw new DataError(`Two keys of a dict are both read as ${preview(key)}. Give them one type`);
    seen.add(key);
  }
}

/** A plain object, unless a key is no string or an order that matters would be lost. */
function dictOf({ name, args, items }: Call, convert: Converter): unknown {
  if (name === "collections.defaultdict" && args.length > 0 && !(args[0] instanceof Global) && args[0] !== null) {
    throw damaged("a defaultdict has no factory");
  }
  // Python 2 gave an OrderedDict its pairs at once.
  const pairs = name === "collections.defaultdict" ? [] : args[0] ?? [];
  if (!Array.isArray(pairs) || !pairs.every((pair) => Array.isArray(pair) && pair.length === 2)) {
    throw damaged("a dict is not made of pairs");
  }
  const all = [...pairs.flat(), ...items].map((part) => convert.value(part));
  const keys = all.filter((_, at) => at % 2 === 0);
  checkDistinct(keys);
  const entries = keys.map((key, at) => [key, all[2 * at + 1]] as const);
  if (keys.every((key) => typeof key === "string")) {
    const record = Object.fromEntries(entries);
    if (name !== "collections.OrderedDict" || Object.keys(record).every((key, at) => key === keys[at])) return record;
  }
  return new Map(entries);
}

function setOf({ args: [members = []], items }: Call, convert: Converter): Set<unknown> {
  if (!Array.isArray(members)) throw damaged("a set is not made of a list");
  convert.spend(ITEM_BYTES * members.length);
  return new Set([...members, ...items].map((part) => convert.value(part)));
}

/** Before protocol 3, bytes were written as the text that has their codes. */
function bytesOf({ args: [data, encoding] }: Call, convert: Converter): Uint8Array {
  if (encoding === undefined) return data === undefined ? new Uint8Array() : new Uint8Array(convert.bytes(data));
  const name = convert.text(encoding);
  if (!/^latin-?1$/.test(name)) throw notPlain(`the codec ${name}`);
  return latin1Bytes(convert.text(data));
}

function called(call: Call, convert: Converter): unknown {
  const { name, args } = call;
  switch (name) {
    case "builtins.dict":
    case "collections.OrderedDict":
    case "collections.defaultdict":
      return dictOf(call, convert);
    case "builtins.set":
    case "builtins.frozenset":
      return setOf(call, convert);
    case "builtins.bytes":
    case "builtins.bytearray":
    case "_codecs.encode":
      return bytesOf(call, convert);
    case "datetime.date":
      return dateText(convert.bytes(args[0]), 4);
    case "datetime.datetime":
      return dateText(convert.bytes(args[0]), 10) + (args[1] ? convert.text(args[1]) : "");
    case "datetime.timedelta":
      return secondsOf(args);
    case "datetime.timezone":
      return zoneText(convert.value(args[0]));
    case "numpy.dtype":
      return pickledType(call, convert);
    case "numpy.core.multiarray._reconstruct":
      return reconstructed(call, convert);
    case "numpy.core.numeric._frombuffer":
      return fromBuffer(call, convert);
    case "numpy.core.multiarray.scalar":
      return scalar(call, convert);
    default:
      throw notPlain(name);
  }
}

/**
 * The value of `root`. What is shared stays shared, but counts each time, as whatever prints it will see it each time.
 */
export function plainValue(root: Part, spend: Spend): unknown {
  /** Undefined for a part that is being built. */
  const done = new Map<Part, Built | undefined>();
  let [depth, deepest] = [0, 0];

  function reach(level: number): void {
    if (level > MAX_DEPTH) throw new DataError(`The value is nested more than ${MAX_DEPTH} levels deep`);
    deepest = Math.max(deepest, level);
  }

  function build(part: Part[] | Call | OldString | Uint8Array): unknown {
    if (Array.isArray(part)) return part.map((item) => convert.value(item));
    if (part instanceof Call) return called(part, convert);
    const bytes = part instanceof OldString ? part.bytes : part;
    spend(bytes.length);
    // A view would take the whole file along to another thread.
    return (part instanceof OldString ? utf8(bytes) : undefined) ?? new Uint8Array(bytes);
  }

  function resolve(part: Part | undefined, levels = 0): unknown {
    if (part === undefined) throw damaged("a value lacks a part");
    if (part instanceof Global) throw notPlain(part.name);
    const size = typeof part === "string" ? part.length : typeof part === "bigint" ? part.toString(16).length : 0;
    const before = spend(ITEM_BYTES + size);
    if (typeof part !== "object" || part === null) return part;

    const known = done.get(part);
    if (known) {
      spend(known.weight);
      reach(depth + levels + known.height);
      return known.value;
    }
    if (done.has(part)) throw new DataError("The value contains itself. Save it without the reference back");
    done.set(part, undefined);
    const [outerDepth, outerDeepest] = [depth, deepest];
    deepest = 0;
    reach(depth += levels + 1);
    const value = build(part);
    done.set(part, { value, weight: spend(OBJECT_BYTES) - before, height: deepest - outerDepth - levels });
    [depth, deepest] = [outerDepth, Math.max(deepest, outerDeepest)];
    return value;
  }

  const convert: Converter = {
    spend,
    value(part, levels) {
      const value = resolve(part, levels);
      return value instanceof PickledType ? dtypeName(value.type) : value;
    },
    bytes(part) {
      const value = resolve(part instanceof OldString ? part.bytes : part);
      if (value instanceof Uint8Array) return value;
      throw damaged(`${preview(value)} stands in place of bytes`);
    },
    text(part) {
      const value = resolve(part);
      if (typeof value === "string") return value;
      throw damaged(`${preview(value)} stands in place of text`);
    },
    dtype(part) {
      const value = resolve(part);
      if (value instanceof PickledType) return value;
      throw damaged(`${preview(value)} stands in place of a numpy type`);
    },
  };
  return convert.value(root);
}
