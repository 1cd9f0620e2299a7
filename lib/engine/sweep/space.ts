// Parameter spaces, which are ordered, named and numbered as the Python package paramspace does it.
import { badValue, checkRecord } from "../../base/checks.ts";
import { isPlainObject, setOwn } from "../../base/objects.ts";
import { isUsageError, UsageError } from "../../base/usage_error.ts";
import { didYouMean, plural, quote } from "../../base/wording.ts";
import {
  type Dimension,
  identity,
  LIST_TAGS,
  MAX_POINTS,
  nameDimensions,
  type Path,
  readDimension,
  SEQUENCES,
  tagged,
  unmasked,
  type WrittenDimension,
} from "./dimension.ts";
import { choosePlaces, listed } from "./dimension_choice.ts";

export type { Dimension };

/** Where in its space a point lies. */
export interface Position {
  /** Its number. */
  readonly state: number;
  /** Its number, padded with zeros to the width of the largest. */
  readonly id: string;
  /** Its value in each dimension, by name. */
  readonly coords: Readonly<Record<string, unknown>>;
}

/** One combination of values. */
export interface Point extends Position {
  /** The parameters, with a value in the place of each dimension. Points share the parts that hold no dimension. */
  readonly params: Readonly<Record<string, unknown>>;
}

/** All combinations of the values of some dimensions. It is plain data. */
export interface Space {
  /** The last changes fastest. */
  readonly dims: readonly Dimension[];
  /** In the order of their states. */
  readonly points: readonly Point[];
}

const WRAPPERS = ["!pspace", "!pspace-unsorted"];
const SWEPT = ["!pdim", "!sweep", "!coupled-pdim", "!coupled-sweep"];
const DIMENSIONS = [...SWEPT, ...SWEPT.map((tag) => `${tag}-default`)];

/** The YAML tags that a space may hold. */
export const SPACE_TAGS: readonly string[] = [...WRAPPERS, ...DIMENSIONS, ...LIST_TAGS, "!slice"];

const MAX_DEPTH = 200;

interface Found extends WrittenDimension {
  readonly path: Path;
  readonly order: number;
  readonly isCoupled: boolean;
  readonly source: unknown;
}

/** Runs `action`, and puts `subject` in front of what it refuses. */
function about<T>(subject: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw isUsageError(error) ? new UsageError(`${subject}: ${error.message}`) : error;
  }
}

const subjectAt = (path: Path, noun = "dimension") => `The ${noun} ${quote(path.join("."))}`;

/** `value` without tags. Each dimension in it is added to `found`, without which there must be none. */
function untag(value: unknown, path: Path, found: Found[] | undefined): unknown {
  if (path.length > MAX_DEPTH) throw new UsageError(`The space holds itself, or is over ${MAX_DEPTH} levels deep`);
  if (Array.isArray(value)) return value.map((item, at) => untag(item, [...path, at], found));
  if (!isPlainObject(value)) return value;
  const [tag, content] = about(
    path.length > 0 ? subjectAt(path, "parameter") : "The space",
    () => tagged(value, WRAPPERS) ?? tagged(value, DIMENSIONS) ?? tagged(value, LIST_TAGS),
  ) ?? [];
  if (tag === undefined) {
    // YAML reads such a key as a number, which counts for the order and the name.
    const step = (key: string) => /^(0|[1-9]\d{0,14})$/.test(key) ? Number(key) : key;
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, untag(item, [...path, step(key)], found)]),
    );
  }
  if (WRAPPERS.includes(tag)) return untag(content, path, found);
  if (LIST_TAGS.includes(tag)) return about(subjectAt(path, "parameter"), () => SEQUENCES[tag.slice(1)](content));
  if (!found && SWEPT.includes(tag)) throw new UsageError(`${subjectAt(path)} lies inside another dimension`);
  const isCoupled = tag.startsWith("!coupled");
  const { target_pdim, ...keys } = about(subjectAt(path), () => checkRecord(content, `What stands under ${tag}`));
  const plain = untag(keys, path, undefined) as object;
  const written = about(
    subjectAt(path),
    () => readDimension(target_pdim ? { ...plain, target_pdim } : plain, isCoupled),
  );
  const isMasked = written.mask !== undefined &&
    about(subjectAt(path), () => unmasked(written.values!.length, written.mask))[0] === 0;
  if (written.default === undefined && (tag.endsWith("-default") || isMasked)) {
    throw new UsageError(`${subjectAt(path)} is not swept, so it needs a "default"`);
  }
  // The tags differ in this alone, and it decides the numbers of the states.
  const order = written.order ?? (tag === "!pdim" ? Infinity : 0);
  if (SWEPT.includes(tag)) found!.push({ ...written, path, order, isCoupled, source: value });
  return written.default;
}

function compare(a: Found, b: Found): number {
  const at = a.path.findIndex((step, at) => step !== b.path[at]);
  const [first, second] = a.order === b.order ? [a.path[at], b.path[at]] : [a.order, b.order];
  return typeof first !== typeof second ? (typeof first === "number" ? -1 : 1) : first < second ? -1 : 1;
}

/** Which of `dims` a name means, or the end of a path. A path that begins with "" is a whole one. */
function findDimension(dims: readonly Dimension[], name: unknown): number {
  const names = dims.map((dim) => dim.name);
  if (names.includes(name as string)) return names.indexOf(name as string);
  const steps = Array.isArray(name) ? name : String(name).split(".");
  const matches = dims.filter(({ path }) => `${["", ...path].slice(-steps.length)}` === `${steps}`);
  if (matches.length === 1) return dims.indexOf(matches[0]);
  const text = steps.join(".");
  if (matches.length > 1) {
    throw new UsageError(
      `${quote(text)} could be the dimension ${matches.map(({ name }) => quote(name)).join(" or ")}`,
    );
  }
  const hint = didYouMean(text, names) || (names.length > 0 ? `, only ${names.join(", ")}` : ", nor any other");
  throw new UsageError(`The space has no dimension ${quote(text)}${hint}`);
}

function targetOf({ target_name, target_pdim, values }: Found, swept: readonly Found[], dims: Dimension[]): number {
  if ((target_name === undefined) === (target_pdim === undefined)) {
    throw new UsageError('It needs either "target_name" or "target_pdim", the dimension that it moves with');
  }
  let at = target_pdim ? swept.findIndex(({ source }) => source === target_pdim) : findDimension(dims, target_name);
  // A file that was written out holds a copy of the target.
  const copies = at < 0 ? swept.filter(({ source }) => identity(source) === identity(target_pdim)) : [];
  if (copies.length === 1) at = swept.indexOf(copies[0]);
  if (at < 0) throw new UsageError('Its "target_pdim" is not one dimension of this space. Use "target_name"');
  const { length } = swept[at].values!;
  if (!values || values.length === length) return at;
  throw new UsageError(`It has ${plural(values.length, "value")}, but ${quote(dims[at].name)} has ${length}`);
}

/** A copy of `holder` with `value` at the end of `path`. */
function placed<T>(holder: T, path: Path, value: unknown, depth = 0): T {
  if (depth === path.length) return value as T;
  const copy = (Array.isArray(holder) ? [...holder] : { ...holder }) as Record<string, unknown>;
  setOwn(copy, String(path[depth]), placed(copy[path[depth]], path, value, depth + 1));
  return copy as T;
}

/**
 * The dimensions and points of parameters in which each dimension is `{ "!pdim": {…} }` or `{ "!sweep": {…} }`.
 *
 * @throws {UsageError} with the path of a dimension that is wrong, or if there are over a million points.
 */
export function readSpace(value: unknown): Space {
  const found: Found[] = [];
  if (tagged(value, DIMENSIONS)) throw new UsageError("A dimension is no space. Put it under the name of a parameter");
  const params = untag(value, [], found);
  if (!isPlainObject(params)) throw badValue("A parameter space", "an object of keys and values", params);
  const swept = found.filter(({ isCoupled }) => !isCoupled).sort(compare);
  const stateCount = swept.reduce((count, { values }) => count * (values!.length + 1), 1);
  if (!Number.isSafeInteger(stateCount)) {
    throw new UsageError(`The space has too many states to number, in its ${swept.length} dimensions`);
  }
  const dims = nameDimensions(swept).map((name, at): Dimension => {
    const { path, values, mask, default: standard = values![0] } = swept[at];
    const places = unmasked(values!.length, mask);
    return {
      name,
      path,
      values: places.map((place) => place ? values![place - 1] : standard),
      places,
      default: standard,
    };
  });
  const volume = dims.reduce((count, { values }) => count * values.length, 1);
  if (volume > MAX_POINTS) {
    const [count, limit] = [volume, MAX_POINTS].map((number) => number.toLocaleString("en"));
    const sizes = dims.map(({ name, values }) => `${values.length} ${quote(name)}`).join(" × ");
    throw new UsageError(
      `The space has ${count} points (${sizes}), and the limit is ${limit}. Mask values or split it`,
    );
  }
  const coupled = found.filter(({ isCoupled }) => isCoupled)
    .map((one) => ({ ...one, target: about(subjectAt(one.path), () => targetOf(one, swept, dims)) }));

  let points = [{ state: 0, params, coords: {} }];
  dims.forEach((dim, axis) => {
    const all = swept[axis].values!;
    const followers = coupled.filter(({ target }) => target === axis);
    points = points.flatMap((outer) =>
      dim.places.map((place, at) => {
        let params = placed(outer.params, dim.path, dim.values[at]);
        for (const { path, values = all, default: standard = dim.default } of followers) {
          params = placed(params, path, place ? values[place - 1] : standard);
        }
        const coords = { ...outer.coords, [dim.name]: dim.values[at] };
        return { state: outer.state * (all.length + 1) + place, params, coords };
      })
    );
  });
  const width = String(stateCount - 1).length;
  return { dims, points: points.map((point) => ({ ...point, id: String(point.state).padStart(width, "0") })) };
}

/**
 * The part of a space that `selector` leaves. For a dimension's name it has a value, a list of them, a `!slice` of
 * values, or `{ loc }` with one of those, or `{ idx }` with places from 1. States and order stay as they are.
 *
 * @throws {UsageError} for a name or a value that the space does not have.
 */
export function subspace(space: Space, selector: unknown): Space {
  let { dims, points } = space;
  for (const [name, given] of Object.entries(checkRecord(selector ?? {}, "A subspace"))) {
    const axis = findDimension(dims, name);
    const dim = dims[axis];
    const chosen = new Set(about(`The subspace of ${quote(dim.name)}`, () => choosePlaces(dim, given)));
    if (chosen.size === 0) throw new UsageError(`The subspace leaves none of ${quote(name)}: ${listed(dim.values)}`);
    const run = dims.slice(axis + 1).reduce((count, { values }) => count * values.length, 1);
    const isChosen = (_: unknown, at: number) => chosen.has(dim.places[at]);
    points = points.filter((point, at) => isChosen(point, Math.floor(at / run) % dim.places.length));
    dims = dims.with(axis, { ...dim, values: dim.values.filter(isChosen), places: dim.places.filter(isChosen) });
  }
  return { dims, points };
}
