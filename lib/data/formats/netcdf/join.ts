// Joins what several files hold along time.
import { preview, quote } from "../../../base/wording.ts";
import { DataError, type Dataset, type Numbers, type Variable } from "../../array/array.ts";
import { joinedCells } from "../../array/cells.ts";
import { findAxis } from "../../array/cf_axes.ts";
import { place, zerosLike } from "../../array/stream/slab.ts";
import { DAY_MS, dayNumber, formatDate } from "../../array/time/calendar.ts";

/** What was read of one file. */
export interface Part {
  readonly path: string;
  readonly dataset: Dataset;
}

/** The coordinate that says when each step is, and its dimension. */
export function timeOf(dataset: Dataset): { name: string; dim: string } | undefined {
  const name = findAxis(dataset, "time");
  if (name === undefined || dataset.coords[name].dims.length !== 1) return undefined;
  return { name, dim: dataset.coords[name].dims[0] };
}

function shown(value: unknown, { calendar }: Variable): string {
  return calendar ? formatDate(value as number, calendar) : preview(value);
}

/** The standard and the proleptic calendar are the same since 1582. */
function calendarOf({ calendar, data }: Variable): string | undefined {
  const reform = dayNumber([1582, 10, 15], "proleptic_gregorian") * DAY_MS;
  return calendar === "proleptic_gregorian" && !(data as Numbers).some((date) => date < reform) ? "standard" : calendar;
}

/** How two variables of one name differ, other than along `dim`. */
function difference(a: Variable, b: Variable, dim: string | undefined): string | undefined {
  const both = (what: string, first: unknown, second: unknown) =>
    `has ${what}${first} in the first and ${second} in the second`;
  if (a.dims.join() !== b.dims.join()) {
    return both("the dimensions ", `(${a.dims.join(", ")})`, `(${b.dims.join(", ")})`);
  }
  if (a.calendar !== b.calendar && calendarOf(a) !== calendarOf(b)) {
    return both("the calendar ", a.calendar ?? "none", b.calendar ?? "none");
  }
  if (Array.isArray(a.data) !== Array.isArray(b.data)) return "holds text in one and numbers in the other";
  const [unitsA, unitsB] = [a.attrs.units, b.attrs.units];
  if (typeof unitsA === "string" && typeof unitsB === "string" && unitsA !== unitsB) {
    return both("the units ", quote(unitsA), quote(unitsB));
  }
  const axis = a.dims.findIndex((name, axis) => name !== dim && a.shape[axis] !== b.shape[axis]);
  if (axis >= 0) {
    return `${both("", `${a.shape[axis]} values along ${quote(a.dims[axis])}`, b.shape[axis])}: the grids do not match`;
  }
  if (dim !== undefined && a.dims.includes(dim)) return undefined;
  for (let i = 0; i < a.data.length; i++) {
    if (a.data[i] === b.data[i] || Object.is(a.data[i], b.data[i])) continue;
    return `${both("", shown(a.data[i], a), shown(b.data[i], b))}: the grids do not match`;
  }
}

function mismatch(a: Part, b: Part, dim: string | undefined): string | undefined {
  const [first, second] = [a, b].map(({ dataset }) =>
    new Map(Object.entries({ ...dataset.coords, ...dataset.variables }))
  );
  for (const name of new Set([...first.keys(), ...second.keys()])) {
    const [mine, theirs] = [first.get(name), second.get(name)];
    const cause = mine && theirs ? difference(mine, theirs, dim) : `is only in the ${mine ? "first" : "second"}`;
    if (cause !== undefined) return `${quote(name)} ${cause}`;
  }
}

function concatenated(pieces: readonly Variable[], dim: string): Variable {
  const [first] = pieces;
  const axis = first.dims.indexOf(dim);
  if (axis < 0) return first;
  const shape = first.shape.with(axis, pieces.reduce((sum, { shape }) => sum + shape[axis], 0));
  const length = pieces.reduce((sum, { data }) => sum + data.length, 0);
  const isUniform = pieces.every(({ data }) => data.constructor === first.data.constructor);
  const data = Array.isArray(first.data)
    ? new Array<string>(length)
    : zerosLike(isUniform ? first.data as Numbers : new Float64Array(), length);
  let start = 0;
  for (const piece of pieces) {
    place(data, shape, { axis, start, stop: start + piece.shape[axis] }, piece.data);
    start += piece.shape[axis];
  }
  return { ...first, shape, data, ...joinedCells(pieces) };
}

/**
 * One dataset of all `parts`, and the parts in the order of their times. What does not vary in time must be the same
 * in all of them, and attributes are those of the first. Errors name `variable`, if it is given.
 *
 * @throws {DataError} if they do not match, or their times overlap.
 */
export function joinParts(parts: readonly Part[], variable?: string): { dataset: Dataset; ordered: readonly Part[] } {
  const refusal = (a: Part, b: Part, cause: string) =>
    new DataError(
      `Cannot join ${variable === undefined ? "" : `${quote(variable)} of `}${quote(a.path)} and ${
        quote(b.path)
      }: ${cause}`,
    );
  const time = timeOf(parts[0].dataset);
  for (const part of parts.slice(1)) {
    const cause = mismatch(parts[0], part, time?.dim);
    if (cause === undefined) continue;
    throw refusal(parts[0], part, time ? cause : `there is no time dimension, and ${cause}`);
  }
  if (time === undefined || parts.length === 1) return { dataset: parts[0].dataset, ordered: parts.slice(0, 1) };

  const spans = parts.map((part) => {
    const times = part.dataset.coords[time.name].data as Numbers;
    const sorted = new Float64Array(times).filter(Number.isFinite).sort();
    const trend = times[times.length - 1] - times[0];
    return { part, low: sorted[0] ?? Infinity, high: sorted.at(-1) ?? Infinity, trend };
  }).sort((a, b) => a.low - b.low || 0);
  const [rising, falling] = [spans.find(({ trend }) => trend > 0), spans.find(({ trend }) => trend < 0)];
  if (rising && falling) {
    throw refusal(rising.part, falling.part, `${quote(time.name)} ascends in the first and descends in the second`);
  }
  for (let i = 1; i < spans.length; i++) {
    const [before, after] = [spans[i - 1], spans[i]];
    if (after.low > before.high || after.low === Infinity) continue;
    const [end, start] = [before.high, after.low].map((value) => shown(value, after.part.dataset.coords[time.name]));
    const cause = `their times overlap: ${
      quote(time.name)
    } ends at ${end} in the first and starts at ${start} in the second`;
    throw refusal(before.part, after.part, cause);
  }

  const ordered = (falling ? spans.reverse() : spans).map(({ part }) => part);
  const { dataset: first } = ordered[0];
  const join = (variables: Dataset["variables"]) =>
    Object.fromEntries(
      Object.keys(variables).map((name) => [
        name,
        concatenated(ordered.map(({ dataset }) => dataset.variables[name] ?? dataset.coords[name]), time.dim),
      ]),
    );
  return { dataset: { ...first, variables: join(first.variables), coords: join(first.coords) }, ordered };
}
