// Combines the members of an indexed, labelled or time series group into one labelled array.
import { isDeepStrictEqual } from "node:util";
import { checkStrings, oneOf } from "../../base/checks.ts";
import { plural, quote } from "../../base/wording.ts";
import { compareLabels } from "../array/alignment.ts";
import {
  type Attrs,
  type DataArray,
  DataError,
  type Dataset,
  get,
  isDataArray,
  isLabelled,
  type Labelled,
  sizesOf,
  type Variable,
} from "../array/array.ts";
import { merge } from "../array/combining.ts";
import { checkSameContent } from "../array/element_types.ts";
import { generatedLabels, LABEL_MODES } from "../array/label_modes.ts";
import { changeVariables, takeLabelled } from "../array/strided.ts";
import type { Group, Leaf } from "./nodes.ts";
import { asLabelled, stack, type StackedPoint } from "./stacking.ts";

type Member = readonly [name: string, leaf: Leaf];

/** The value of a member, or a part of it, with the member's name. */
interface Piece extends StackedPoint {
  readonly member: string;
}

const MODES = ["name", "attrs", "data"] as const;
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/** Runs `action`, and names the member in what it refuses. */
function within<T>(member: string, action: () => T): T {
  try {
    return action();
  } catch (cause) {
    throw new DataError(`The member ${quote(member)}: ${(cause as Error).message}`, { cause });
  }
}

function coordOf(value: unknown, dim: string): Variable | undefined {
  return isLabelled(value) && Object.hasOwn(value.coords, dim) ? value.coords[dim] : undefined;
}

const attrsOf = ({ value, attrs }: Leaf): Attrs => isLabelled(value) ? { ...value.attrs, ...attrs } : attrs;

function labelsOf({ data }: Variable): unknown[] {
  return data instanceof Uint8ClampedArray ? Array.from(data, Boolean) : [...data];
}

/** A file may hold a single text as a list of one. */
const single = (value: unknown) => Array.isArray(value) && value.length === 1 ? value[0] : value;

function fromNames({ type }: Group, members: readonly Member[], dims: readonly string[]): Piece[] {
  const rows = members.map(([name]) => {
    const parts = name.split(";");
    if (type === "indexed" ? !/^\d+$/.test(name) : type === "time_series" && !NUMBER.test(parts[0])) {
      const [group, number] = type === "indexed" ? ["an indexed group", "a whole number"] : ["a time series", "a time"];
      throw new DataError(`The member ${quote(name)} of ${group} must be named by ${number}, such as "12"`);
    }
    if (parts.length === dims.length && !parts.includes("")) return parts;
    throw new DataError(`The name of the member ${quote(name)} must give its labels as ${dims.join(";")}`);
  });
  const isExact = (text: string) => NUMBER.test(text) && (!/^[-+]?\d+$/.test(text) || Number.isSafeInteger(+text));
  const isNumeric = dims.map((_, axis) => rows.every((row) => isExact(row[axis])));
  return members.map(([member, { value }], at) => {
    const labels = rows[at].map((text, axis) => [dims[axis], isNumeric[axis] ? Number(text) : text]);
    return { member, value, coords: Object.fromEntries(labels) };
  });
}

/** The labels that the attributes `ext_coords__DIM` and `ext_coords_mode__DIM` give to a dimension of `length`. */
function labelsInAttrs(attrs: Attrs, dim: string, length: number): unknown[] {
  const [key, modeKey] = [`ext_coords__${dim}`, `ext_coords_mode__${dim}`];
  const mode = oneOf(LABEL_MODES)(single(attrs[modeKey] ?? "scalar"), `The attribute ${quote(modeKey)}`);
  if (mode !== "trivial" && attrs[key] === undefined) throw new DataError(`It has no attribute ${quote(key)}`);
  if (mode === "scalar" || mode === "values") return labelsOf(asLabelled(attrs[key]) as DataArray);
  return [...generatedLabels(mode, attrs[key], length, `The attribute ${quote(key)}`)];
}

/** `value` with the labels in its attributes as coordinates. An axis without a name counts by its place. */
function withLabelsInAttrs(leaf: Leaf, dims: readonly string[]): Labelled {
  const [value, attrs] = [asLabelled(leaf.value), attrsOf(leaf)];
  const sizes = sizesOf(value);
  const [names, coords] = [new Map<string, string>(), new Map<string, Variable>()];
  dims.forEach((dim, axis) => {
    const own = sizes.has(dim) ? dim : `dim_${axis}`;
    const labels = labelsInAttrs(attrs, dim, sizes.get(own) ?? 1);
    const isScalar = single(attrs[`ext_coords_mode__${dim}`] ?? "scalar") === "scalar";
    const isAlong = sizes.has(own) && (own === dim || !isScalar || labels.length > 1);
    const length = isAlong ? sizes.get(own)! : 1;
    if (labels.length !== length) {
      throw new DataError(`It has ${plural(labels.length, "label")} for ${quote(dim)}, whose length is ${length}`);
    }
    if (isAlong) names.set(own, dim);
    const { data } = asLabelled(labels) as DataArray;
    coords.set(dim, { dims: isAlong ? [dim] : [], shape: isAlong ? [length] : [], data, attrs: {} });
  });
  // The axes that remain are counted anew, so that members of one step and of several go together.
  [...sizes.keys()].filter((dim) => !isLabelled(leaf.value) && !names.has(dim))
    .forEach((dim, axis) => names.set(dim, `dim_${axis}`));
  const rename = (variable: Variable) => ({ ...variable, dims: variable.dims.map((dim) => names.get(dim) ?? dim) });
  const renamed = changeVariables(value, rename, rename);
  return { ...renamed, coords: { ...renamed.coords, ...Object.fromEntries(coords) } };
}

/** One piece for each combination of the labels that `value` has for `dims`. */
function split(member: string, value: unknown, dims: readonly string[]): Piece[] {
  let pieces = [{ member, value: value as Labelled, coords: {} }];
  for (const dim of dims) {
    const coord = coordOf(value, dim);
    if (!coord || coord.dims.some((other) => other !== dim)) {
      throw new DataError(`Its data has no labels for ${quote(dim)}. The group's "mode" says where they are`);
    }
    const labels = labelsOf(coord);
    pieces = pieces.flatMap(({ value, coords }) =>
      labels.map((label, at) => ({
        member,
        value: coord.dims.length > 0 ? takeLabelled(value, dim, at) : value,
        coords: { ...coords, [dim]: label },
      }))
    );
  }
  return pieces;
}

/** Members may overlap, as when both sides of a change of their labels are written. They must then agree. */
function withoutOverlaps(pieces: readonly Piece[], dims: readonly string[], mayOverlap: boolean): Piece[] {
  const found = new Map<string, Piece>();
  for (const piece of pieces) {
    const key = dims.map((dim) => `${dim}=${JSON.stringify(piece.coords[dim])}`).join(", ");
    const earlier = found.get(key);
    found.set(key, piece);
    if (!earlier) continue;
    const both = `The members ${quote(earlier.member)} and ${quote(piece.member)} both hold ${key}`;
    if (!mayOverlap) throw new DataError(both);
    const parts = [earlier.value, piece.value] as Labelled[];
    try {
      const merged = merge(parts.map((part) => part.kind === "Dataset" ? part : { ...part, name: "the data" }));
      const value = parts[0].kind === "Dataset" ? merged : { ...get(merged, "the data"), name: parts[0].name };
      found.set(key, { ...earlier, value });
    } catch (cause) {
      throw new DataError(`${both}: ${(cause as Error).message}`, { cause });
    }
  }
  return [...found.values()];
}

function dimsOf({ type, attrs }: Group): readonly string[] {
  if (type !== "labelled") return [type === "indexed" ? "index" : "time"];
  const dims = checkStrings(attrs.dims ?? [], 'The attribute "dims"');
  if (dims.length > 0) return dims;
  throw new DataError('A labelled group needs the attribute "dims", with the names of its dimensions');
}

function modeOf({ type, attrs }: Group, members: readonly Member[], [dim]: readonly string[]): typeof MODES[number] {
  if (type === "indexed") return "name";
  if (attrs.mode !== undefined) return oneOf(MODES)(single(attrs.mode), 'The attribute "mode"');
  if (members.some(([, { value }]) => coordOf(value, dim))) return "data";
  const keys = [`ext_coords__${dim}`, `ext_coords_mode__${dim}`];
  return members.some(([, leaf]) => keys.some((key) => key in attrsOf(leaf))) ? "attrs" : "name";
}

/** The attributes that all members agree on, such as their units. */
function sharedAttrs(members: readonly Member[]): Attrs {
  const all = members.map(([, leaf]) => attrsOf(leaf));
  return Object.fromEntries(
    Object.entries(all[0] ?? {}).filter(([key, value]) =>
      !key.startsWith("ext_coords") && all.every((attrs) => isDeepStrictEqual(attrs[key], value))
    ),
  );
}

/**
 * The members of a group as one array, or one dataset, along `index`, `time` or the group's `dims`, with sorted labels.
 * The group's attribute `mode` says whether the labels are in the members' `name`, `attrs` or `data`. Without it they
 * are taken from the data or the attributes if those have any. An array is called like its members' data, or `name`.
 *
 * @throws {DataError} with the member whose labels are missing, or whose value does not go with the others.
 */
export function combineMembers(group: Group, members: readonly Member[], name?: string): DataArray | Dataset {
  const dims = dimsOf(group);
  const mode = modeOf(group, members, dims);
  const pieces = mode === "name"
    ? fromNames(group, members, dims)
    : members.flatMap(([name, leaf]) =>
      within(name, () => split(name, mode === "data" ? leaf.value : withLabelsInAttrs(leaf, dims), dims))
    );
  const label = ({ coords }: Piece) => coords[dims[0]] as number | string;
  pieces.sort((a, b) => compareLabels(label(a), label(b)));
  // A dataset of HDF5 is called like its member, which says nothing of the whole.
  const own = members.map(([member, { value }]) => isDataArray(value) && value.name !== member && value.name).find(
    Boolean,
  );
  let all = stack(withoutOverlaps(pieces, dims, mode !== "name"), dims, { name: own || name });
  for (const dim of dims) {
    const { data } = all.coords[dim];
    const order = [...data.keys()].sort((a, b) => compareLabels(data[a], data[b]));
    all = takeLabelled(all, dim, order);
    // Labels from the data keep their units and their calendar.
    const given = mode === "data" ? members.map(([, { value }]) => coordOf(value, dim)!) : [];
    checkSameContent(given.filter(({ data }) => data.length > 0), `The labels of ${quote(dim)}`);
    const { attrs = {}, calendar } = given.at(0) ?? {};
    all = { ...all, coords: { ...all.coords, [dim]: { ...all.coords[dim], attrs, ...calendar && { calendar } } } };
  }
  return { ...all, attrs: { ...sharedAttrs(members), ...group.attrs } };
}
