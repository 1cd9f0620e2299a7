// Which variable or dimension plays which part in a figure.
import { isPlainObject } from "../../../base/objects.ts";
import { didYouMean, preview, quote } from "../../../base/wording.ts";
import {
  type DataArray,
  DataError,
  isLabelled,
  type Labelled,
  labelled,
  sizesOf,
  type Variable,
} from "../../array/array.ts";
import { dataArray, dataset, type Nested } from "../../array/create.ts";
import type { NdArray } from "../../array/ndarray.ts";
import { toArray } from "../../array/reshaping.ts";
import { jointSizes } from "../../array/strided.ts";
import type { Kind, Settings } from "../options.ts";

/** A variable that plays a part. */
export interface Field extends Variable {
  readonly name: string;
}

/** The fields of a figure. `value` is what it is about: the height of a line, or the colour of a cell. */
export interface Encoding extends Partial<Record<"x" | "y" | "yerr" | "hue" | "col" | "row", Field>> {
  readonly kind: Kind;
  readonly value: Field;
  /** The length of each dimension. A line runs along the last one. */
  readonly sizes: ReadonlyMap<string, number>;
  /** The coordinates that have one value and play no part. */
  readonly constants: readonly Field[];
}

const ROLES = ["x", "y", "yerr", "hue", "col", "row"] as const;
type Names = Partial<Record<typeof ROLES[number], string>>;

function asLabelled(data: unknown): Labelled {
  if (isLabelled(data)) return data;
  const isList = (value: unknown) => Array.isArray(value) || ArrayBuffer.isView(value);
  if (isList(data) || typeof data === "number") return dataArray(data as Nested);
  if (isPlainObject(data) && data.kind === "ndarray") {
    return dataArray((data as unknown as NdArray).data, { shape: (data as unknown as NdArray).shape });
  }
  if (isPlainObject(data) && Object.keys(data).length > 0 && Object.values(data).every(isList)) {
    return dataset(Object.fromEntries(Object.entries(data).map(([name, list]) => [name, ["index", list as Nested]])));
  }
  throw new DataError(`The data of a plot must be an array, a dataset or a list, but it is ${preview(data)}`);
}

function fieldsOf(from: Labelled): Map<string, Field> {
  const counted = [...sizesOf(from)].filter(([dim]) => !Object.hasOwn(from.coords, dim)).map(([dim, length]) =>
    [dim, { dims: [dim], shape: [length], data: new Uint32Array(length).map((_, at) => at), attrs: {} }] as const
  );
  const own = from.kind === "Dataset" ? Object.entries(from.variables) : [[from.name ?? "", from] as const];
  const [first, last] = from.kind === "Dataset" ? [[], own] : [own, []];
  const all = [...first, ...counted, ...Object.entries(from.coords), ...last];
  return new Map(all.map(([name, variable]) => [name, { ...variable, name }]));
}

/** A dataset with the variables `names` stacked along a dimension "variable", as its variable "value". */
function stacked(from: Labelled, names: readonly string[], field: (name: string) => Field): Labelled {
  if (from.kind !== "Dataset") throw new DataError("y can only be a list if the data is a dataset");
  const parts = names.map(field);
  const chosen = { ...from, variables: Object.fromEntries(parts.map((part) => [part.name, part])) };
  const array: DataArray = toArray(chosen);
  const units = new Set(parts.map(({ attrs }) => attrs.units));
  const attrs = units.size === 1 ? { units: [...units][0] } : {};
  const variables = { ...from.variables, [""]: labelled({ ...array, attrs }, {}) };
  return { ...from, variables, coords: { ...from.coords, variable: array.coords.variable } };
}

/** Which role names the variable of a dataset that the figure is about, if one does. */
function valueRole(kind: Kind | undefined, names: Names, isVariable: (name?: string) => boolean) {
  if (kind === "pcolormesh") return names.hue === undefined ? undefined : "hue";
  const isMap = names.x !== undefined && names.y !== undefined && !isVariable(names.x) && !isVariable(names.y);
  if (kind === "scatter" && isMap && isVariable(names.hue)) return "hue";
  const roles = kind === "hist" ? ["x", "y"] as const : ["y"] as const;
  const role = roles.find((role) => isVariable(names[role]));
  // A profile has a coordinate going up, and its values across.
  return role ?? (names.y !== undefined && isVariable(names.x) ? "x" : undefined);
}

function guessKind(names: Names, from: Labelled, value: Field, byColumn: boolean): Kind {
  if (names.yerr !== undefined) return "errorbar";
  if (byColumn) return from.kind === "Dataset" ? "scatter" : "line";
  if (names.x !== undefined && names.y !== undefined) return "pcolormesh";
  if (names.hue !== undefined) return "line";
  const free = value.dims.filter((dim, axis) => value.shape[axis] > 1 && dim !== names.col && dim !== names.row);
  return free.length <= 1 ? "line" : free.length <= 4 ? "pcolormesh" : "hist";
}

/**
 * Gives each part of a figure its field. The dimensions that the options do not name are given out, the longest first.
 *
 * @throws {DataError} for a name that the data does not have, or a dimension for which no part is left.
 */
export function encode(data: unknown, settings: Settings): Encoding {
  let from = asLabelled(data);
  let fields = fieldsOf(from);
  const field = (name: string) => {
    if (fields.has(name)) return fields.get(name)!;
    const known = [...fields.keys()].filter(Boolean);
    throw new DataError(
      `The data has no dimension or variable ${quote(name)}${didYouMean(name, known) || `, only ${known.join(", ")}`}`,
    );
  };
  const { y } = settings;
  if (typeof y === "object" && y.length > 1) fields = fieldsOf(from = stacked(from, y, field));
  const names: Names = Object.fromEntries(ROLES.map((role) => [role, settings[role]]));
  if (typeof y === "object") names.y = y.length > 1 ? "" : y[0];
  if (names.y === "" && ![names.hue, names.col, names.row].includes("variable")) names.hue ??= "variable";
  for (const name of Object.values(names)) if (name !== undefined) field(name);

  const variables = from.kind === "Dataset" ? Object.keys(from.variables) : [from.name ?? ""];
  const isVariable = (name?: string) => name !== undefined && variables.includes(name);
  const asked = settings.kind === "auto" ? undefined : settings.kind;
  const role = valueRole(asked, names, isVariable);
  const unnamed = variables.filter((name) => !Object.values(names).includes(name));
  if (!role && from.kind === "Dataset" && unnamed.length !== 1) {
    const key = asked === "pcolormesh" ? "hue" : asked === "hist" ? "x" : "y";
    throw new DataError(`Say with ${key} which variable to draw. The dataset has ${variables.join(", ") || "none"}`);
  }
  const value = from.kind === "DataArray"
    ? { ...from, name: from.name ?? "" }
    : field(role ? names[role]! : unnamed[0]);
  if (role && isVariable(names[role])) names[role] = undefined;
  const byColumn = role !== undefined && isVariable(names.x);
  const guessed = from.kind === "Dataset" && role === "y" && !byColumn && !names.yerr ? "line" : undefined;
  const kind = asked ?? guessed ?? guessKind(names, from, value, byColumn);

  const parts: Partial<Record<keyof Names, Field>> = {};
  for (const role of ROLES) if (names[role] !== undefined) parts[role] = field(names[role]);
  // Points at the places of two coordinates show their values as colours.
  if (kind === "scatter" && parts.x && parts.y) parts.hue ??= value;
  checkParts(kind, parts, value);
  const sizes = jointSizes([value, ...Object.values(parts)]);
  const along = giveOut(kind, parts, sizes, field, settings.auto_encoding !== false);
  const used = [value, ...Object.values(parts)].map(({ name }) => name);
  const constants = Object.keys(from.coords).map(field).filter(({ name, data }) =>
    data.length === 1 && !used.includes(name)
  );
  const order = [...sizes].sort(([a], [b]) => Number(a === along) - Number(b === along));
  return { kind, value, ...parts, sizes: new Map(order), constants };
}

type Parts = Partial<Record<keyof Names, Field>>;

function checkParts(kind: Kind, parts: Parts, value: Field): void {
  const refuse = (role: keyof Parts, why: string) => {
    if (parts[role]) throw new DataError(`${role} cannot be ${quote(parts[role].name)}: ${why}`);
  };
  if (kind !== "errorbar") refuse("yerr", 'only the kind "errorbar" shows errors');
  else if (!parts.yerr) throw new DataError("Error bars need a dataset, with y and yerr naming two of its variables");
  if (kind === "hist") {
    for (const role of ["x", "y"] as const) refuse(role, "a histogram counts the values of one variable");
  }
  if (kind === "pcolormesh") refuse("hue", "the colours of a heat map are its values");
  else if ((parts.x && parts.hue !== value) || kind === "errorbar") refuse("y", "one of x and y must be the values");
  const taken = new Map<string, string>();
  for (const role of ["x", "y", "col", "row"] as const) {
    const name = parts[role]?.name;
    if (name === undefined) continue;
    if (taken.has(name)) refuse(role, `that is ${taken.get(name)} already`);
    taken.set(name, role);
  }
  const position = parts.x ?? parts.y;
  if (kind !== "scatter" && position && position.name === parts.hue?.name) refuse("hue", "the line runs along it");
}

/** Fills the empty parts with dimensions, and returns the one that lines run along. */
function giveOut(
  kind: Kind,
  parts: Parts,
  sizes: ReadonlyMap<string, number>,
  field: (name: string) => Field,
  automatic: boolean,
): string | undefined {
  if (kind === "hist") return undefined;
  const bySize = [...sizes.keys()].sort((a, b) => sizes.get(b)! - sizes.get(a)!);
  const splitting = [parts.hue, parts.col, parts.row].filter((part) => part !== undefined);
  const isSplit = (dim: string) => splitting.some(({ name }) => name === dim);
  const isTouched = (dim: string) => splitting.some(({ dims }) => dims.includes(dim));
  const position = parts.x ?? parts.y;
  let along: string | undefined;
  let taken = [parts.x, parts.y].flatMap((part) => part?.dims ?? []);
  if (kind !== "pcolormesh") {
    const candidates = bySize.filter((dim) => !isSplit(dim) && (!position || position.dims.includes(dim)));
    along = candidates.find((dim) => !isTouched(dim) && sizes.get(dim)! > 1) ?? candidates[0];
    if (!position) {
      parts.x = along === undefined ? { name: "", dims: [], shape: [], data: [""], attrs: {} } : field(along);
    }
    taken = along === undefined ? [] : [along];
  }
  const free = bySize.filter((dim) => !taken.includes(dim) && !isTouched(dim));
  if (kind === "pcolormesh") {
    for (const role of ["x", "y"] as const) {
      if (parts[role]) continue;
      if (free.length === 0) throw new DataError(`A heat map needs two dimensions, but none is left for ${role}`);
      parts[role] = field(free.shift()!);
    }
  }
  const roles = kind === "pcolormesh" ? ["col", "row"] as const : ["hue", "col", "row"] as const;
  for (const dim of free.filter((dim) => sizes.get(dim)! > 1)) {
    const role = automatic ? roles.find((role) => !parts[role]) : undefined;
    if (role) parts[role] = field(dim);
    else {
      const given = Object.entries(parts).map(([role, { name }]) => `${role} is ${quote(name)}`).join(", ");
      throw new DataError(
        `The dimension ${quote(dim)} of length ${sizes.get(dim)} is one too many: ${given}. ` +
          "Select one of its labels, or reduce it, such as with .mean",
      );
    }
  }
  return along;
}
