// Finds the places of labels along a dimension, by the rules of pandas.
import { preview, quote } from "../../base/wording.ts";
import { DataError, type Variable } from "./array.ts";
import { datesWithinCells } from "./cells.ts";
import { contentOf, elementAt, isText, type Scalar, spanOf } from "./element_types.ts";
import { DAY_MS } from "./time/calendar.ts";

/** What stands in for a label that is not there: the closest, the one before it, or the one after it. */
export type Method = "nearest" | "pad" | "ffill" | "backfill" | "bfill";

/** How labels are matched. */
export interface Matching {
  /** What stands in for a label that is not there. */
  readonly method?: Method;
  /** How far away that may be. For dates it is milliseconds, or a text such as `12h` or `2D`. */
  readonly tolerance?: number | string;
}

/** From `start` to `stop`, taking every `step`th. An end that is null or left out is open. */
export interface Range<T> {
  /** Where it begins. */
  readonly start?: T | null;
  /** Where it ends. A label is included, and a position is not. */
  readonly stop?: T | null;
  /** How many places lie between neighbours. */
  readonly step?: number | null;
}

type Key = number | string;

const METHODS: readonly Method[] = ["nearest", "pad", "ffill", "backfill", "bfill"];
const UNITS: Readonly<Record<string, number>> = { d: DAY_MS, h: 3_600_000, min: 60_000, s: 1000, ms: 1 };

/** The first and the last stored value that a label stands for. They differ for a date such as `2000-02`. */
function keysOf(index: Variable, label: unknown): readonly [Key, Key] {
  if (index.calendar) {
    const [start, end] = spanOf(label, index.calendar);
    return [start, end - 1];
  }
  if (isText(index.data) ? typeof label !== "string" : typeof label !== "number" && typeof label !== "boolean") {
    throw new DataError(
      `The labels of ${quote(index.dims[0])} are ${contentOf(index)}, but ${preview(label)} is asked for`,
    );
  }
  const key = typeof label === "string" ? label : index.data instanceof Float32Array ? Math.fround(+label!) : +label!;
  return [key, key];
}

function withinCells(index: Variable): Variable {
  return { ...index, data: datesWithinCells(index) };
}

function notFound(index: Variable, label: unknown, hint: string): never {
  const { length } = index.data;
  const ends = length > 0 ? `, only ${[0, length - 1].map((at) => preview(elementAt(index, at))).join(" to ")}` : "";
  throw new DataError(`${quote(index.dims[0])} has no label ${preview(label)}${ends}${hint}`);
}

/** 1 if the labels ascend, -1 if they descend, or else 0. */
function directionOf({ data }: Variable): number {
  let [up, down] = [true, true];
  for (let at = 1; at < data.length; at++) {
    up &&= data[at - 1] <= data[at];
    down &&= data[at - 1] >= data[at];
  }
  return up ? 1 : down ? -1 : 0;
}

/** How many of the labels, from the first on, pass a test that only those at the beginning pass. */
function countLeading({ data }: Variable, passes: (label: Key) => boolean): number {
  let [low, high] = [0, data.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (passes(data[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

function placesBetween({ data }: Variable, [first, last]: readonly [Key, Key]): number[] {
  const places: number[] = [];
  for (let at = 0; at < data.length; at++) {
    if ((data[at] >= first && data[at] <= last) || Object.is(data[at], first)) places.push(at);
  }
  return places;
}

function toleranceOf(tolerance: unknown, index: Variable): number {
  if (typeof tolerance === "number" && tolerance >= 0) return tolerance;
  const [, count, unit] = /^([\d.]+) *(d|h|min|ms|s)(?:ays?|ours?|utes?|econds?)?$/i.exec(String(tolerance)) ?? [];
  if (index.calendar && unit) return Number(count) * UNITS[unit.toLowerCase()];
  throw new DataError(
    `The tolerance must be a distance such as 0.5, or "12h" for dates, but it is ${preview(tolerance)}`,
  );
}

function inexactFinder(index: Variable, { method, tolerance = Infinity }: Matching): (key: Key) => number | undefined {
  if (!METHODS.includes(method!)) {
    throw new DataError(`The method must be one of ${METHODS.join(", ")}, but it is ${preview(method)}`);
  }
  const [direction, limit, { data }] = [directionOf(index), toleranceOf(tolerance, index), index];
  if (direction === 0) throw new DataError(`The method ${method} needs ${quote(index.dims[0])} in order. Use sortby`);
  if (isText(data) && method === "nearest") throw new DataError("No string is nearest to another");
  return (key) => {
    const after = countLeading(index, (label) => direction > 0 ? label < key : label > key);
    const before = data[after] === key ? after : after - 1;
    const distance = (at: number) =>
      at < 0 || at >= data.length ? NaN : isText(data) ? 0 : Math.abs(data[at] - (key as number));
    let place = method === "pad" || method === "ffill" ? before : after;
    if (method === "nearest") {
      // Of two that are as near, the greater wins.
      const [lesser, greater] = direction > 0 ? [before, after] : [after, before];
      place = Number.isNaN(distance(greater)) || distance(lesser) < distance(greater) ? lesser : greater;
    }
    return distance(place) <= limit ? place : undefined;
  };
}

/** The place of each label, or undefined for one that is not there. */
export function findLabels(
  index: Variable,
  labels: readonly Scalar[],
  matching: Matching = {},
): (number | undefined)[] {
  const keys = labels.map((label) => keysOf(index, label)[0]);
  const places = new Map([...index.data].map((label, at) => [label, at]));
  if (places.size < index.data.length) {
    throw new DataError(`Cannot look up single labels of ${quote(index.dims[0])}, because some repeat`);
  }
  return keys.map(matching.method === undefined ? (key) => places.get(key) : inexactFinder(index, matching));
}

function hintFor(index: Variable, { method }: Matching): string {
  if (method !== undefined) return `, and the method ${method} finds none in reach`;
  return isText(index.data) ? "" : '. The method "nearest" takes the closest';
}

/** The place of each label, all of which must be there. */
export function placesOfLabels(index: Variable, labels: readonly Scalar[], matching: Matching): number[] {
  return findLabels(index, labels, matching).map((place, at) =>
    place ?? notFound(index, labels[at], hintFor(index, matching))
  );
}

/** Whether a date stands for a stretch of the index. With cftime it always does, with pandas if it is coarser. */
function isStretch(index: Variable, [first, last]: readonly [Key, Key]): boolean {
  if (contentOf(index) !== "standard dates") return index.calendar !== undefined;
  const resolution = Object.values(UNITS).find((unit) => (index.data as Float64Array).every((ms) => ms % unit === 0));
  return (last as number) + 1 - (first as number) > (resolution ?? 1);
}

/** The place of a label, or several if it repeats or is a stretch of time. */
export function placeOfLabel(index: Variable, label: Scalar, matching: Matching): number | number[] {
  if (matching.method !== undefined) return placesOfLabels(index, [label], matching)[0];
  const keys = keysOf(index, label);
  const within = placesBetween(withinCells(index), keys);
  const places = within.length > 0 ? within : placesBetween(index, keys);
  if (places.length === 0) notFound(index, label, hintFor(index, matching));
  return places.length > 1 || isStretch(index, keys) ? places : places[0];
}

/** The first place of a range of labels and the first after it, in the order of the index. */
export function boundsOfLabels(labels: Variable, start: unknown, stop: unknown): [number, number] {
  const index = withinCells(labels);
  const direction = directionOf(index);
  const bound = (label: unknown, end: boolean) => {
    const [first, last] = keysOf(index, label);
    if (direction > 0) return countLeading(index, (key) => end ? key <= last : key < first);
    if (direction < 0) return countLeading(index, (key) => end ? key >= first : key > last);
    const places = placesBetween(index, [first, last]);
    if (places.at(-1)! - places[0] + 1 === places.length) return end ? places.at(-1)! + 1 : places[0];
    throw new DataError(
      `${quote(index.dims[0])} is not in order, so a range cannot end at ${preview(label)}. Use sortby`,
    );
  };
  return [start === null ? 0 : bound(start, false), stop === null ? index.data.length : bound(stop, true)];
}
