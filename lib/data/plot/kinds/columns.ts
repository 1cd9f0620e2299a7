// Fields as columns of one long table, with a row for each element of the data.
import { isText, typeOf } from "../../array/element_types.ts";
import { spread } from "../../array/strided.ts";
import type { Quantity } from "../parts/axis.ts";
import { datesFor, numeralsFor } from "../parts/numerals.ts";
import type { Encoding, Field } from "./encoding.ts";

/** A field as numbers. Text becomes the number of its category. */
export interface Column extends Quantity {
  readonly values: Float64Array;
}

/** A field as a number of groups. */
export interface Levels extends Column {
  /** The group of each row. `values` has the value of each group. */
  readonly codes: Uint32Array;
  /** What a group is called. */
  nameOf(code: number): string;
}

const textOf = (value: unknown) => typeof value === "string" ? value.trim() : "";

/** `Air temperature [K]`. */
export function labelOf({ name, attrs, calendar }: Field): string {
  const units = calendar ? "" : textOf(attrs.units) || textOf(attrs.unit);
  const title = textOf(attrs.long_name) || textOf(attrs.standard_name) || name;
  return units && units !== "1" ? `${title} [${units}]`.trim() : title;
}

/** A field's own elements as numbers. */
function ownColumn(field: Field): Column {
  const { data, calendar } = field;
  const label = labelOf(field);
  if (!isText(data)) return { label, calendar, values: data instanceof Float64Array ? data : new Float64Array(data) };
  const places = new Map<string, number>();
  const values = new Float64Array(data.length);
  data.forEach((text, at) => values[at] = places.get(text) ?? places.set(text, places.size).size - 1);
  return { label, values, names: [...places.keys()].map((name) => name.trim() || (field.name && "(empty)")) };
}

/** A field with a value for each row. */
export function columnOf(field: Field, { sizes }: Encoding): Column {
  const column = ownColumn(field);
  return { ...column, values: spread({ ...field, data: column.values }, sizes).data as Float64Array };
}

/** Writes the values of a field. */
function writerOf(field: Field, { values, names, calendar }: Column): (value: number) => string {
  if (names) return (value) => names[value];
  if (typeOf(field.data) === "bool") return (value) => String(Boolean(value));
  return calendar ? datesFor(values, calendar) : numeralsFor(values);
}

/** The groups of a field: each place of a dimension, or else each different value. `sorted` asks for the second. */
export function levelsOf(field: Field | undefined, { sizes }: Encoding, sorted = false): Levels {
  field ??= { name: "", dims: [], shape: [], data: [""], attrs: {} };
  const column = ownColumn(field);
  let { values } = column;
  let own = new Uint32Array(values.length).map((_, at) => at);
  if (sorted || field.dims[0] !== field.name) {
    const distinct = Float64Array.from(new Set(values)).sort();
    const places = new Map<number, number>();
    distinct.forEach((value, at) => places.set(value, at));
    own = own.map((at) => places.get(column.values[at])!);
    values = distinct;
  }
  const write = writerOf(field, { ...column, values });
  const codes = spread({ ...field, data: own }, sizes).data as Uint32Array;
  return { ...column, values, codes, nameOf: (code) => write(values[code]) };
}

/** `depth = 5 m`. */
export function captionOf({ name, attrs, calendar }: Field, value: string): string {
  const units = calendar ? "" : textOf(attrs.units) || textOf(attrs.unit);
  if (name === "variable") return value;
  return `${name} = ${value}${units && units !== "1" ? ` ${units}` : ""}`;
}
