// An array that is too large to hold is a stream: a recipe for any range of its time steps. That is plain data too, so
// tasks hand streams to each other, and only one that reduces or writes a stream reads the files.
import { isPlainObject } from "../../../base/objects.ts";
import { readSlice, type StoredArray } from "../../formats/netcdf/read.ts";
import { type DataArray, isDataArray, type Numbers, sizeOf } from "../array.ts";
import { isel } from "../indexing.ts";
import { Accumulator, type RunningStatistic } from "./accumulator.ts";
import { discard, place, zerosLike } from "./slab.ts";

/** Where the values of a stream come from. */
export type Source =
  | { readonly type: "files"; readonly stored: StoredArray; readonly digest?: string }
  /** An operation under which each time step depends only on that step of its arguments. */
  | { readonly type: "call"; readonly operation: string; readonly args: readonly unknown[] }
  | { readonly type: "window"; readonly input: Stream; readonly offset: number }
  /** Each step is a statistic of those steps of `input` that `groupOf` gives to it. */
  | {
    readonly type: "groups";
    readonly input: Stream;
    readonly groupOf: Int32Array;
    readonly statistic: RunningStatistic;
    readonly ddof: number;
  };

/** An array whose values are computed when they are asked for. */
export interface Stream {
  readonly kind: "Stream";
  /** All of the array but its values. */
  readonly template: DataArray;
  /** The dimension that it is sliced along. */
  readonly dim: string;
  /** The length of a slice, if the user has chosen one. */
  readonly steps: number | undefined;
  readonly source: Source;
}

/** Calls an operation on arrays that are in memory. */
export type Call = (operation: string, args: unknown[]) => unknown;

const SLICE_BYTES = 2 * 1024 * 1024;

/** Whether `value` is a {@link Stream}. */
export function isStream(value: unknown): value is Stream {
  return isPlainObject(value) && value.kind === "Stream" && "template" in value;
}

/** The elements of a stream's shape before its dimension, along it and after it. */
export function extentOf(
  { template: { dims, shape }, dim }: Pick<Stream, "template" | "dim">,
): [outer: number, length: number, inner: number] {
  const axis = dims.indexOf(dim);
  return [sizeOf(shape.slice(0, axis)), shape[axis], sizeOf(shape.slice(axis + 1))];
}

/** How much memory all values of a template would take. */
export function bytesOf({ shape, data }: DataArray): number {
  return sizeOf(shape) * ((data as Numbers).BYTES_PER_ELEMENT ?? 8);
}

/** A copy of `args` with each array and stream, also inside lists and mappings, as `change` gives it. */
export function mapArrays(args: unknown, change: (array: DataArray | Stream) => unknown): unknown {
  if (isDataArray(args) || isStream(args)) return change(args);
  if (Array.isArray(args)) return args.map((item) => mapArrays(item, change));
  if (!isPlainObject(args) || typeof args.kind === "string") return args;
  return Object.fromEntries(Object.entries(args).map(([key, item]) => [key, mapArrays(item, change)]));
}

/** The arrays and streams among `args`. */
export function arraysIn(args: unknown): (DataArray | Stream)[] {
  const found: (DataArray | Stream)[] = [];
  mapArrays(args, (array) => found.push(array));
  return found;
}

/** `template` for the steps from `start` up to `stop`. */
export function narrowed(template: DataArray, dim: string, start: number, stop: number): DataArray {
  const { coords } = isel(
    { kind: "Dataset", variables: {}, coords: template.coords, attrs: {} },
    Object.values(template.coords).some(({ dims }) => dims.includes(dim)) ? { [dim]: { start, stop } } : {},
  );
  return { ...template, coords, shape: template.shape.with(template.dims.indexOf(dim), stop - start) };
}

function stepsOf(stream: Stream): number {
  return stream.steps ?? Math.max(1, Math.floor(SLICE_BYTES * extentOf(stream)[1] / bytesOf(stream.template)));
}

/** The ranges in which to go through the steps from `start` up to `stop`. */
export function* rangesOf(
  stream: Stream,
  start = 0,
  stop = extentOf(stream)[1],
): Generator<[start: number, stop: number]> {
  const steps = stepsOf(stream);
  for (; start < stop; start += steps) yield [start, Math.min(start + steps, stop)];
}

/** `args` as an operation needs them for the steps from `start` up to `stop` of `dim`. */
export async function slicedArguments(
  args: readonly unknown[],
  dim: string,
  start: number,
  stop: number,
  call: Call,
): Promise<unknown[]> {
  const slices = new Map<unknown, DataArray>();
  for (const array of new Set(arraysIn(args))) {
    if (isStream(array)) slices.set(array, await sliceOf(array, start, stop, call));
    else if (array.dims.includes(dim)) slices.set(array, isel(array, { [dim]: { start, stop } }));
  }
  return mapArrays(args, (array) => slices.get(array) ?? array) as unknown[];
}

type Groups = Source & { type: "groups" };

/** The statistics of the groups from `start` up to `stop`, whose steps are all within `span`. */
async function reduceSpan(
  stream: Stream,
  source: Groups,
  start: number,
  stop: number,
  span: [number, number],
  call: Call,
): Promise<Numbers> {
  const { input, groupOf, statistic, ddof } = source;
  const [outer, , inner] = extentOf(input);
  const groups = stop - start;
  const isWanted = (group: number) => group >= start && group < stop;
  const totals = new Accumulator(statistic, outer * groups * inner);
  const seen = new Set<number>();
  for (const [from, to] of rangesOf(input, ...span)) {
    if (!groupOf.subarray(from, to).some(isWanted)) continue;
    const data = await valuesOf(input, from, to, call);
    for (let step = from, end; step < to; step = end) {
      const group = groupOf[step];
      for (end = step + 1; end < to && groupOf[end] === group;) end++;
      if (!isWanted(group)) continue;
      seen.add(group - start);
      for (let row = 0; row < outer; row++) {
        totals.addRows(
          data,
          (row * (to - from) + step - from) * inner,
          inner,
          end - step,
          (row * groups + group - start) * inner,
        );
      }
    }
    discard(data);
  }
  const values = zerosLike(stream.template.data as Numbers, outer * groups * inner);
  for (let block = 0; block < outer * groups; block++) {
    if (seen.has(block % groups)) totals.copyResults(values, block * inner, (block + 1) * inner, ddof);
    else values.fill(NaN, block * inner, (block + 1) * inner);
  }
  totals.free();
  return values;
}

/** Bins follow each other, so a few are finished at a time. The groups of a cycle are all open until the last step. */
async function groupValues(stream: Stream, source: Groups, start: number, stop: number, call: Call): Promise<Numbers> {
  const { groupOf, input } = source;
  if (groupOf.some((group, step) => group < groupOf[step - 1])) {
    return await reduceSpan(stream, source, start, stop, [0, groupOf.length], call);
  }
  const axis = stream.template.dims.indexOf(stream.dim);
  const shape = stream.template.shape.with(axis, stop - start);
  const values = zerosLike(stream.template.data as Numbers, sizeOf(shape));
  let step = 0;
  while (groupOf[step] < start) step++;
  for (let group = start; group < stop;) {
    const [first, from] = [group, step];
    // Whole groups, until they fill half a slice.
    do {
      group++;
      while (groupOf[step] < group) step++;
    } while (group < stop && 2 * (step - from) < stepsOf(input));
    const piece = await reduceSpan(stream, source, first, group, [from, step], call);
    place(values, shape, { axis, start: first - start, stop: group - start }, piece);
    discard(piece);
  }
  return values;
}

async function callValues(
  { operation, args }: Source & { type: "call" },
  dim: string,
  start: number,
  stop: number,
  call: Call,
): Promise<Numbers> {
  const sliced = await slicedArguments(args, dim, start, stop, call);
  const values = (call(operation, sliced) as DataArray).data as Numbers;
  const given = arraysIn(args);
  let isShared = false;
  for (const [at, slice] of arraysIn(sliced).entries()) {
    const data = (slice as DataArray).data as Numbers;
    if (data.buffer === values.buffer) isShared ||= !isStream(given[at]);
    else if (isStream(given[at])) discard(data);
  }
  return isShared ? values.slice() : values;
}

/** The values of the steps from `start` up to `stop`, in an array that is the caller's own. */
export async function valuesOf(stream: Stream, start: number, stop: number, call: Call): Promise<Numbers> {
  const { source, dim } = stream;
  switch (source.type) {
    case "files":
      return await readSlice(source.stored, start, stop);
    case "call":
      return await callValues(source, dim, start, stop, call);
    case "window":
      return await valuesOf(source.input, source.offset + start, source.offset + stop, call);
    case "groups":
      return await groupValues(stream, source, start, stop, call);
  }
}

/** The steps from `start` up to `stop`, as an array. */
export async function sliceOf(stream: Stream, start: number, stop: number, call: Call): Promise<DataArray> {
  return { ...narrowed(stream.template, stream.dim, start, stop), data: await valuesOf(stream, start, stop, call) };
}

/** All of a stream, in memory. */
export async function load(stream: Stream, call: Call): Promise<DataArray> {
  const { template, dim, source } = stream;
  // Groups are taken in one pass, whatever their order, and files need no slices.
  if (source.type === "groups" || source.type === "files") return await sliceOf(stream, 0, extentOf(stream)[1], call);
  const data = zerosLike(template.data as Numbers, sizeOf(template.shape));
  for (const [start, stop] of rangesOf(stream)) {
    const piece = await valuesOf(stream, start, stop, call);
    place(data, template.shape, { axis: template.dims.indexOf(dim), start, stop }, piece);
    discard(piece);
  }
  return { ...template, data };
}
