// How numpy pickles its types, arrays and scalars.
import { quote } from "../../../../base/wording.ts";
import { DataError, sizeOf } from "../../../array/array.ts";
import { allocate, type NumberType } from "../../../array/element_types.ts";
import { parseDate } from "../../../array/time/calendar.ts";
import { checkShape, type Dtype, dtypeName, holdsObjects, recordType, type SimpleType, simpleType } from "../dtype.ts";
import { millisecondsOf } from "../element_bytes.ts";
import { ITEM_BYTES, type Spend } from "../memory_budget.ts";
import { latin1 } from "../python_literal.ts";
import { arrayValue, layoutOf, nested, numbersValue } from "../raw_array.ts";
import { Call, damaged, type Part } from "./parts.ts";

/** A `numpy.dtype`. Only that of a field has a shape. */
export class PickledType {
  readonly type: Dtype;
  readonly shape: readonly number[];

  constructor(type: Dtype, shape: readonly number[] = []) {
    this.type = type;
    this.shape = shape;
  }
}

/** Turns parts into what they are needed as, and refuses those that are something else. */
export interface Converter {
  readonly spend: Spend;
  /** `levels` says inside how many more lists it will lie. */
  value(part: Part, levels?: number): unknown;
  bytes(part: Part): Uint8Array;
  text(part: Part): string;
  dtype(part: Part): PickledType;
}

function listOf(part: unknown, length?: number): Part[] {
  if (Array.isArray(part) && (length ?? part.length) === part.length) return part;
  throw damaged("a numpy array or its type lacks a part");
}

/** `numpy.dtype(code)` with its state. */
export function pickledType({ args, state }: Call, convert: Converter): PickledType {
  const [, order, subarray, names, fields, size, , , extra] = listOf(state);
  if (subarray !== null) {
    const [base, shape] = listOf(subarray, 2);
    const inner = convert.dtype(base);
    return new PickledType(inner.type, checkShape([...listOf(shape), ...inner.shape]));
  }
  if (fields instanceof Call) {
    const places = new Map<string, Part>();
    // A title is a key too, and need not be text.
    for (let at = 0; at < fields.items.length; at += 2) {
      const key = convert.value(fields.items[at]);
      if (typeof key === "string") places.set(key, fields.items[at + 1]);
    }
    const list = listOf(names).map((part) => {
      const name = convert.text(part);
      const [type, offset] = listOf(places.get(name));
      return { name, offset: offset as number, ...convert.dtype(type) };
    });
    return new PickledType(recordType(list, size as number));
  }
  let code = convert.text(order) + convert.text(args[0]);
  if (/^.[Mm]8$/.test(code)) {
    const [unit, count] = listOf(listOf(extra)[1]);
    const name = latin1(convert.bytes(unit));
    if (name !== "generic") code += `[${typeof count === "number" ? count : "?"}${name}]`;
  }
  return new PickledType(simpleType(code));
}

/** Python gets a date as a datetime if that can hold it, as a count if not, and as None if it is missing. */
function timeOf(value: unknown, { step }: SimpleType): number {
  if (typeof value === "bigint" || Number.isInteger(value)) return millisecondsOf(BigInt(value as number), step);
  if (typeof value !== "string") return NaN;
  const [seconds, microseconds = 0] = value.split(".");
  return (parseDate(seconds, "proleptic_gregorian")?.[0] ?? NaN) + Number(microseconds) / 1000;
}

/** An array with objects in it is pickled as a list of Python's values, and a structured one as a list of tuples. */
function fromItems(items: Part[], type: Dtype, shape: readonly number[], name: string, convert: Converter): unknown {
  convert.spend(ITEM_BYTES * items.length);
  if (type.kind === "record") {
    return Object.fromEntries(type.fields.map((field, at) => {
      const column = items.map((item) => listOf(item, type.fields.length)[at]);
      const fieldType = field.shape.length > 0 ? simpleType("|O") : field.type;
      return [field.name, fromItems(column, fieldType, shape, field.name, convert)];
    }));
  }
  if (type.kind === "m") {
    throw new DataError(`The durations in ${quote(name)} cannot be read beside objects. Save them as their own array`);
  }
  const values = items.map((item) => convert.value(item, shape.length));
  if (type.kind === "M") return numbersValue(Float64Array.from(values, (each) => timeOf(each, type)), type, shape);
  if ("biuf".includes(type.kind) && values.every((value) => typeof value === "number" || typeof value === "boolean")) {
    const wide = type.size === 8 ? "float64" : type.kind === "f" ? "float32" : dtypeName(type) as NumberType;
    const data = allocate(wide, values.length);
    data.set(values.map(Number));
    return numbersValue(data, type, shape);
  }
  return nested(values, shape, convert.spend);
}

/** The array that `_reconstruct` starts and its state fills. */
export function reconstructed({ state }: Call, convert: Converter): unknown {
  const [, lengths, dtype, fortran, data] = listOf(state, 5);
  const [{ type }, shape] = [convert.dtype(dtype), checkShape(lengths)];
  if (holdsObjects(type)) return fromItems(listOf(data, sizeOf(shape)), type, shape, "", convert);
  return arrayValue(convert.bytes(data), layoutOf(type, shape, Boolean(fortran)), convert.spend);
}

/** `_frombuffer(bytes, dtype, shape, order, axes)`, which protocol 5 uses. */
export function fromBuffer({ args: [data, dtype, lengths, order, moved] }: Call, convert: Converter): unknown {
  let layout = layoutOf(convert.dtype(dtype).type, checkShape(lengths), order === "F");
  if (holdsObjects(layout.type)) throw damaged("a numpy array has bytes in place of objects");
  if (order === "K" && moved) {
    const places = listOf(moved, layout.shape.length) as number[];
    const axes = layout.axes.map((axis) => places.indexOf(axis));
    if (axes.includes(-1)) throw damaged("a numpy array lacks an axis");
    layout = { ...layout, shape: places.map((place) => layout.shape[place]), axes };
  }
  return arrayValue(convert.bytes(data), layout, convert.spend);
}

/** `scalar(dtype, bytes)`. A row with objects in it has an array in place of the bytes. */
export function scalar({ args: [dtype, data] }: Call, convert: Converter): unknown {
  const { type } = convert.dtype(dtype);
  if (holdsObjects(type)) return convert.value(data);
  // An empty string is given the room of one character.
  return arrayValue(type.size === 0 ? new Uint8Array() : convert.bytes(data), layoutOf(type, []), convert.spend);
}
