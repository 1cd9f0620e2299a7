import { isPlainObject } from "../../../base/objects.ts";
import { coordsAlong, type DataArray, isDataArray, labelled, type Numbers, sizeOf, stridesOf } from "../array.ts";
import { isel } from "../indexing.ts";
import { type Grouped, isGrouped } from "../reduce/grouping.ts";
import { Accumulator, RUNNING_STATISTICS, type RunningStatistic } from "./accumulator.ts";
import { discard, zerosLike } from "./slab.ts";
import {
  arraysIn,
  bytesOf,
  type Call,
  extentOf,
  isStream,
  load,
  mapArrays,
  narrowed,
  rangesOf,
  slicedArguments,
  sliceOf,
  type Stream,
  valuesOf,
} from "./stream.ts";

/** A smaller array is computed once and kept, where a stream would be computed for each task that reads it. */
const KEPT_BYTES = 16 * 1024 * 1024;

/** The groups of a stream. Its `source` is the stream's template. */
type GroupedStream = Grouped & { readonly stream: Stream };

/** How the operations of a caller behave. */
export interface Operations {
  readonly call: Call;
  /** The method of an array that an operation is, such as `mean`. */
  methodOf(operation: string): string | undefined;
  /** Whether each element of the result depends only on elements at the same place of `dim`. */
  isStepwise(operation: string, args: readonly unknown[], dim: string): boolean;
}

/** A stream, or its values if they are few. */
export async function settled(stream: Stream, call: Call): Promise<Stream | DataArray> {
  return stream.steps === undefined && bytesOf(stream.template) <= KEPT_BYTES ? await load(stream, call) : stream;
}

/** `value` with all streams in it loaded. */
export async function loaded(value: unknown, call: Call): Promise<unknown> {
  if (isGrouped(value) && "stream" in value) {
    const { stream, ...groups } = value as GroupedStream;
    return { ...groups, source: await load(stream, call) };
  }
  const arrays = new Map<unknown, DataArray>();
  for (const array of new Set(arraysIn(value).filter(isStream))) arrays.set(array, await load(array, call));
  return arrays.size === 0 ? value : mapArrays(value, (array) => arrays.get(array) ?? array);
}

function keywordsOf(args: readonly unknown[]): Record<string, unknown> {
  const last = args.at(-1);
  return args.length > 1 && isPlainObject(last) && typeof last.kind !== "string" ? last : {};
}

/** The statistic that a call takes, if its options are those that an accumulator has. */
function statisticOf(
  method: string | undefined,
  args: readonly unknown[],
): { statistic: RunningStatistic; ddof: number } | undefined {
  const { dim: _dim, keep_attrs: _keep, skipna = true, ddof = 0, ...others } = keywordsOf(args);
  const statistic = RUNNING_STATISTICS.find((name) => name === method);
  return statistic && skipna === true && Object.keys(others).length === 0
    ? { statistic, ddof: Number(ddof) }
    : undefined;
}

/** The stream's template with one element for each step, on which an operation shows what it does to time. */
function skeletonOf({ template, dim }: Stream): DataArray {
  const length = extentOf({ template, dim })[1];
  const shape = template.dims.map((other) => other === dim ? length : 1);
  return {
    ...template,
    shape,
    data: zerosLike(template.data as Numbers, length),
    coords: coordsAlong(template.coords, [dim]),
  };
}

function reduceGroups(
  { stream, ...groups }: GroupedStream,
  operation: string,
  args: readonly unknown[],
  { call, methodOf }: Operations,
): Stream | undefined {
  const how = statisticOf(methodOf(operation), args);
  if (!how) return undefined;
  const { template, dim: along, steps } = stream;
  const [dim] = groups.labels.dims;
  const sample = call(operation, [{ ...groups, source: skeletonOf(stream) }, ...args.slice(1)]) as DataArray;
  if (sample.dims.join() !== template.dims.map((other) => other === along ? dim : other).join()) return undefined;
  const shape = template.shape.with(sample.dims.indexOf(dim), groups.labels.shape[0]);
  const coords = {
    ...coordsAlong(template.coords, template.dims.filter((other) => other !== along)),
    ...sample.coords,
  };
  const source = { type: "groups", input: stream, groupOf: groups.groupOf, ...how } as const;
  return {
    kind: "Stream",
    template: { ...sample, shape, coords, data: zerosLike(sample.data as Numbers, 0) },
    dim,
    steps,
    source,
  };
}

/** A statistic over time and perhaps more. `sample` is that of the first steps, which has all but the values. */
async function reduceAll(
  stream: Stream,
  sample: DataArray,
  how: { statistic: RunningStatistic; ddof: number },
  call: Call,
): Promise<DataArray> {
  const { dims, shape } = stream.template;
  const totals = new Accumulator(how.statistic, sizeOf(sample.shape));
  const cellStrides = dims.map((dim) => stridesOf(sample.shape)[sample.dims.indexOf(dim)] ?? 0);
  for (const [start, stop] of rangesOf(stream)) {
    const data = await valuesOf(stream, start, stop, call);
    const lengths = shape.with(dims.indexOf(stream.dim), stop - start);
    const [strides, row] = [stridesOf(lengths), lengths.at(-1)!];
    for (let from = 0; from < data.length; from += row) {
      const cell = strides.reduce(
        (sum, stride, axis) => sum + Math.floor(from / stride) % lengths[axis] * cellStrides[axis],
        0,
      );
      totals.add(data, from, row, cell, cellStrides.at(-1) === 0 ? 0 : 1);
    }
    discard(data);
  }
  const data = zerosLike(sample.data as Numbers, sizeOf(sample.shape));
  totals.copyResults(data, 0, data.length, how.ddof);
  return { ...sample, data };
}

/** Selects one step or a range of them. */
async function selectSteps(
  stream: Stream,
  operation: string,
  args: readonly unknown[],
  call: Call,
): Promise<Stream | DataArray | undefined> {
  const { template, dim } = stream;
  const { method: _method, tolerance: _tolerance, ...indexers } = keywordsOf(args);
  if (args.length !== 2 || Object.keys(indexers).join() !== dim) return undefined;
  const length = extentOf(stream)[1];
  const numbered = labelled({
    dims: [dim],
    shape: [length],
    data: Float64Array.from({ length }, (_, step) => step),
    attrs: {},
  }, template.coords);
  const chosen = call(operation, [numbered, args[1]]) as DataArray;
  const steps = chosen.data as Float64Array;
  const [offset] = steps;
  if (steps.length === 0 || steps.some((step, place) => step !== offset + place)) return undefined;
  if (chosen.dims.length === 0) return isel(await sliceOf(stream, offset, offset + 1, call), { [dim]: 0 });
  return {
    ...stream,
    template: narrowed(template, dim, offset, offset + steps.length),
    source: { type: "window", input: stream, offset },
  };
}

/** The stream of an operation, if its `sample` shows that it leaves the steps as they are. */
function stepwise(
  stream: Stream,
  sample: unknown,
  sampled: number,
  operation: string,
  args: readonly unknown[],
): Stream | undefined {
  const { template, dim } = stream;
  if (!isDataArray(sample) || sample.shape[sample.dims.indexOf(dim)] !== sampled || Array.isArray(sample.data)) {
    return undefined;
  }
  const coords = Object.entries(sample.coords).map(([name, coord]) => {
    const own = template.coords[name];
    return [name, coord.dims.includes(dim) ? own && { ...own, attrs: coord.attrs } : coord];
  });
  if (coords.some(([, coord]) => !coord)) return undefined;
  const shape = sample.shape.with(sample.dims.indexOf(dim), extentOf(stream)[1]);
  const whole = { ...sample, shape, coords: Object.fromEntries(coords), data: zerosLike(sample.data as Numbers, 0) };
  return { ...stream, template: whole, source: { type: "call", operation, args } };
}

/** The result of an operation by way of slices. Undefined if it needs its streams whole. */
async function bySlices(operation: string, args: readonly unknown[], operations: Operations): Promise<unknown> {
  const { call, methodOf, isStepwise } = operations;
  const [first, ...rest] = args;
  if (isGrouped(first) && "stream" in first) return reduceGroups(first as GroupedStream, operation, args, operations);
  const [stream, ...others] = arraysIn(args).filter(isStream);
  if (!stream || others.some(({ dim }) => dim !== stream.dim)) return undefined;
  const method = first === stream && others.length === 0 ? methodOf(operation) : undefined;

  if (method === "groupby" || method === "resample") {
    const groups = call(operation, [stream.template, ...rest]) as Grouped;
    return groups.dim === stream.dim ? { ...groups, stream } : undefined;
  }
  const selected = (method === "isel" || method === "sel") && await selectSteps(stream, operation, args, call);
  if (selected) return selected;
  const how = statisticOf(method, args);
  if (!how && !isStepwise(operation, args, stream.dim)) return undefined;
  const sampled = Math.min(2, extentOf(stream)[1]);
  const sample = call(operation, await slicedArguments(args, stream.dim, 0, sampled, call));
  if (how && isDataArray(sample) && !sample.dims.includes(stream.dim)) {
    return await reduceAll(stream, sample, how, call);
  }
  return stepwise(stream, sample, sampled, operation, args);
}

/** Applies an operation to arguments that may hold streams. It loads those only if there is no other way. */
export async function applyStreaming(
  operation: string,
  args: readonly unknown[],
  operations: Operations,
): Promise<unknown> {
  const result = await bySlices(operation, args, operations);
  if (result !== undefined) return isStream(result) ? await settled(result, operations.call) : result;
  const whole: unknown[] = [];
  for (const value of args) whole.push(await loaded(value, operations.call));
  return await operations.call(operation, whole);
}
