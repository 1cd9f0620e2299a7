// Dimensions and coordinates in attributes: dantro's way, with additions for what that cannot say.
import { isPlainObject } from "../../../base/objects.ts";
import { didYouMean, plural, preview, quote } from "../../../base/wording.ts";
import { type Attrs, type DataArray, DataError, labelled, type Variable } from "../../array/array.ts";
import { readCoords, readValues } from "../../array/create.ts";
import { generatedLabels, LABEL_MODES } from "../../array/label_modes.ts";
import { type NdArray, shapeText } from "../../array/ndarray.ts";
import { calendarNamed } from "../../array/time/calendar.ts";

/** What HDF5's own labels and scales say of one dimension. */
export interface Axis {
  readonly name?: string;
  /** The values of its scales. The first labels it. */
  readonly scales: readonly { readonly name: string; readonly value: unknown; readonly attrs: Attrs }[];
}

/** Reads the dataset at a path from the group of the one that is labelled. */
type ReadLinked = (path: string) => { readonly value: unknown; readonly attrs: Attrs };

const CALENDAR = "milliseconds_in_calendar";
const LABELLING = /^(dim_name__\d+$|coords(_mode|_dims|_attr)?__)/;
const MODES = [...LABEL_MODES, "linked"];
const ALIASES = new Map([["indices", "trivial"], ["from_path", "linked"]]);

const isNd = (value: unknown): value is NdArray => isPlainObject(value) && value.kind === "ndarray";

/** Whether `value` is numbers, booleans or text in a shape, and loses nothing as a labelled array. */
export function canLabel(value: unknown): boolean {
  if (Array.isArray(value)) return value.flat(Infinity).every((item) => typeof item === "string");
  if (value instanceof BigInt64Array || value instanceof BigUint64Array) return false;
  return isNd(value) || ArrayBuffer.isView(value) || ["number", "boolean", "string"].includes(typeof value);
}

function variableFrom(value: unknown, dims: readonly string[], all: Attrs, what: string): Variable {
  if (!canLabel(value)) {
    throw new DataError(`${what} must be text, or numbers that a float64 holds exactly, but it is ${preview(value)}`);
  }
  const { shape, data } = isNd(value) ? value : readValues(value);
  const { [CALENDAR]: name, ...attrs } = all;
  const calendar = typeof name === "string" ? calendarNamed(name) : undefined;
  return { dims, shape, data, ...calendar ? { attrs, calendar } : { attrs: all } };
}

/** Other programs use the attribute `dims` too, for lengths or for a description. */
function listedDims({ dims }: Attrs, rank: number): readonly string[] | undefined {
  if (typeof dims === "string") return rank === 1 ? [dims] : undefined;
  return Array.isArray(dims) && dims.every((dim) => typeof dim === "string") ? dims : undefined;
}

/** Whether the attributes of a dataset with `rank` dimensions name those, or its coordinates. */
export function hasLabels(attrs: Attrs, rank: number): boolean {
  return listedDims(attrs, rank) !== undefined || Object.keys(attrs).some((name) => LABELLING.test(name));
}

function dimsOf(attrs: Attrs, rank: number, axes: readonly Axis[]): string[] {
  const dims: string[] = [];
  for (let axis = 0; axis < rank; axis++) {
    // A square matrix may have one scale for both.
    const name = axes[axis]?.name ?? `dim_${axis}`;
    dims.push(dims.includes(name) ? `${name}_${axis}` : name);
  }
  const listed = listedDims(attrs, rank) ?? dims;
  if (listed.length !== rank) {
    throw new DataError(`it has ${plural(rank, "dimension")}, but its attribute "dims" is ${preview(listed)}`);
  }
  const named = [...listed];
  for (const [key, name] of Object.entries(attrs)) {
    const axis = Number(/^dim_name__(\d+)$/.exec(key)?.[1] ?? NaN);
    if (Number.isNaN(axis)) continue;
    if (axis >= rank) {
      throw new DataError(`it has ${plural(rank, "dimension")}, but the attribute ${quote(key)} names another`);
    }
    const [only, ...more] = [name].flat();
    if (typeof only !== "string" || more.length > 0) {
      throw new DataError(`the attribute ${quote(key)} must be a name, but it is ${preview(name)}`);
    }
    named[axis] = only;
  }
  if (new Set(named).size === rank) return named;
  throw new DataError(`its dimensions need different names, but they are ${preview(named)}`);
}

function coordinate(name: string, array: Variable, own: Attrs, readLinked: ReadLinked): Variable {
  const { attrs, dims, shape } = array;
  const key = `coords__${name}`;
  const what = `the attribute ${quote(key)}`;
  const [stated] = [attrs[`coords_mode__${name}`] ?? "values"].flat();
  const mode = ALIASES.get(String(stated)) ?? String(stated);
  if (!MODES.includes(mode)) {
    const hint = didYouMean(mode, MODES) || `. The modes are ${MODES.join(", ")}`;
    throw new DataError(`the coordinate ${quote(name)} has the unknown mode ${preview(stated)}${hint}`);
  }
  if (mode !== "trivial" && !Object.hasOwn(attrs, key)) throw new DataError(`the mode ${mode} needs ${what}`);
  const along = attrs[`coords_dims__${name}`] ?? (mode === "scalar" && !dims.includes(name) ? [] : name);
  const lying = [along].flat().map(String);
  const stray = lying.find((dim) => !dims.includes(dim));
  if (stray !== undefined) {
    const hint = didYouMean(stray, dims) || `, only ${dims.join(", ") || "a single value"}`;
    throw new DataError(`it has coordinates for ${quote(stray)}, but no such dimension${hint}`);
  }
  const wanted = lying.map((dim) => shape[dims.indexOf(dim)]);
  const linked = mode === "linked" ? readLinked(String(attrs[key])) : undefined;
  const isListed = mode === "values" || mode === "scalar";
  const value = linked ? linked.value : isListed ? attrs[key] : generatedLabels(mode, attrs[key], wanted[0], what);
  const labels = variableFrom(value, lying, { ...linked?.attrs, ...own }, what);
  const isSingle = labels.data.length === 1 && wanted.every((length) => length === 1);
  if (isSingle || labels.shape.join() === wanted.join()) return { ...labels, shape: wanted };
  throw new DataError(
    `${what} gives labels of the shape ${shapeText(labels.shape)}, but ${shapeText(wanted)} is needed`,
  );
}

/** `attrs` without those that name dimensions and coordinates. */
export function withoutLabels(attrs: Attrs, rank: number): Attrs {
  const isListed = listedDims(attrs, rank) !== undefined;
  return Object.fromEntries(
    Object.entries(attrs).filter(([key]) => !LABELLING.test(key) && !(isListed && key === "dims")),
  );
}

/** Labels the values of a dataset. Its attributes count for more than its `axes`. */
export function labelDataset(
  { name, value, shape, attrs }: { name: string; value: unknown; shape: readonly number[]; attrs: Attrs },
  axes: readonly Axis[],
  readLinked: ReadLinked,
): DataArray {
  const dims = dimsOf(attrs, shape.length, axes);
  const array = { ...variableFrom(value, dims, attrs, "its values"), shape };
  const coords = new Map<string, Variable>();
  axes.forEach(({ scales }, axis) =>
    scales.forEach(({ name, value, attrs }, index) => {
      if (index > 0 && dims.includes(name)) return;
      coords.set(index === 0 ? dims[axis] : name, variableFrom(value, [dims[axis]], attrs, quote(name)));
    })
  );
  const keys = Object.keys(attrs);
  for (const coord of new Set(keys.flatMap((key) => /^coords(?:_mode)?__(.*)/s.exec(key)?.[1] ?? []))) {
    const prefix = `coords_attr__${coord}/`;
    const own = keys.filter((key) => key.startsWith(prefix)).map((key) => [key.slice(prefix.length), attrs[key]]);
    coords.set(coord, coordinate(coord, array, Object.fromEntries(own), readLinked));
  }
  const sizes = new Map(dims.map((dim, axis) => [dim, shape[axis]]));
  const checked = readCoords(Object.fromEntries(coords), sizes, true);
  return labelled({ ...array, attrs: withoutLabels(array.attrs, shape.length) }, checked, name);
}

/** The attributes from which {@link labelDataset} makes `array` again. Some are variables themselves. */
export function labelAttrs(array: DataArray): Attrs {
  const attrsOf = ({ attrs, calendar }: Variable) =>
    Object.entries({ ...attrs, ...calendar && { [CALENDAR]: calendar } });
  const names = (data: readonly string[]): Variable => ({ dims: ["dim"], shape: [data.length], data, attrs: {} });
  return Object.fromEntries([
    ...attrsOf(array),
    ["dims", names(array.dims)],
    ...Object.entries(array.coords).flatMap(([name, coord]) => [
      [`coords__${name}`, coord],
      ...array.dims.includes(name) ? [] : [[`coords_dims__${name}`, names(coord.dims)]],
      ...attrsOf(coord).map(([key, value]) => [`coords_attr__${name}/${key}`, value]),
    ]),
  ]);
}
