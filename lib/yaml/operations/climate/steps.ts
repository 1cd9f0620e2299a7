// What the tasks of a file of stages do: open a variable, compute one, and write one.
import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { isPlainObject } from "../../../base/objects.ts";
import { preview, quote } from "../../../base/wording.ts";
import { type Attrs, type DataArray, DataError, get, isDataArray, isDataset } from "../../../data/array/array.ts";
import { findAxis } from "../../../data/array/cf_axes.ts";
import { areaMean, type AreaMeanOptions } from "../../../data/array/reduce/area_mean.ts";
import { onGridOf } from "../../../data/array/same_grid.ts";
import { discard } from "../../../data/array/stream/slab.ts";
import { arraysIn, isStream, mapArrays, rangesOf, type Stream, valuesOf } from "../../../data/array/stream/stream.ts";
import { applyStreaming, loaded, type Operations, settled } from "../../../data/array/stream/streaming.ts";
import { describeVariable, readNetcdf, readSlice } from "../../../data/formats/netcdf/read.ts";
import { writeDataset, writeNetcdf, writeNetcdfSlices } from "../../../data/formats/netcdf/write.ts";
import { releaseFiles } from "../../../data/formats/open_files.ts";
import { currentScope, log } from "../../../engine/execute/scope.ts";
import { BUILT_INS } from "../built_ins.ts";
import { CLIMATE_BODIES } from "./names.ts";
import { sharedDataset } from "./shared_file.ts";
import { isStepwise, methodOf } from "./stepwise.ts";
import { timeAxisOf } from "./time_axis.ts";

/** How to compute a variable from others. */
export interface Program {
  /** Nested `{ "~step": operation, args }`, in which `{ "~input": index }` is one of those others. */
  readonly steps: unknown;
  /** The variable and the files that it comes from, and the same for each input. */
  readonly origin: string;
  readonly origins: readonly string[];
  /** Whether the result must be in memory. */
  readonly whole: boolean;
}

const templateOf = (array: DataArray | Stream) => isStream(array) ? array.template : array;
const withTemplate = (array: DataArray | Stream, template: DataArray) =>
  isStream(array) ? { ...array, template } : template;

const warn = (message: string) => currentScope()?.warn(message);

function checkArray(value: unknown): DataArray | Stream {
  if (isDataArray(value) || isStream(value)) return value;
  throw new DataError(`A labelled array is needed here, but the step before gave ${preview(value)}`);
}

function call(operation: string, args: unknown[]): unknown {
  const [first, options] = args;
  const result = operation === CLIMATE_BODIES.areaMean
    ? areaMean(checkArray(first) as DataArray, { ...options as AreaMeanOptions, onWarning: warn })
    : BUILT_INS.get(operation)!.run(...args);
  // A variable keeps its name, as it would inside a dataset.
  return isDataArray(result) && result.name === undefined && isDataArray(first) && first.name
    ? { ...result, name: first.name }
    : result;
}

const OPERATIONS: Operations = {
  call,
  methodOf,
  isStepwise: (operation, ...rest) => operation === CLIMATE_BODIES.areaMean || isStepwise(operation, ...rest),
};

/** The variable `name` of what a loader gave. */
function pick(value: unknown, name: string): DataArray {
  const [only, other] = isDataset(value) ? Object.keys(value.variables) : [];
  const array = isDataset(value) ? get(value, other === undefined && only !== undefined ? only : name) : value;
  if (isDataArray(array)) return { ...array, name };
  throw new DataError(`Its loader must give a labelled array or a dataset, but it gave ${preview(value)}`);
}

/** Reduces over time, whatever that axis is called. A variable without one is the same at all times. */
async function overTime(value: unknown, by: string, rule: string, method: string): Promise<unknown> {
  const given = checkArray(value);
  const found = timeAxisOf(templateOf(given), warn);
  if (!found) return given;
  const [time, array] = [found.dim, withTemplate(given, found.array)];
  const [operation, argument] = by === "cycle"
    ? ["groupby", `${time}.${rule.replace(/^time\./, "")}`]
    : ["resample", { [time]: rule }];
  const groups = await applyStreaming(`xr.self.${operation}`, [array, argument], OPERATIONS);
  return await applyStreaming(`xr.self.${method}`, [groups], OPERATIONS);
}

/** The mean over longitude. A variable without one is the same all around. */
async function zonalMean(value: unknown): Promise<unknown> {
  const template = templateOf(checkArray(value));
  const longitude = template.coords[findAxis(template, "longitude") ?? ""];
  if (longitude?.dims.length) return await applyStreaming("zonal_mean", [value], OPERATIONS);
  warn(`${quote(template.name ?? "An array")} has no longitude, so no mean is taken over that`);
  return value;
}

/** The result of a formula, if it is an array. A mask may also be one without labels. */
function checkFormula(value: unknown, text: string, key: "compute" | "mask"): unknown {
  const isOne = typeof value !== "object" || value === null;
  if (isDataArray(value) || isStream(value) || isDataset(value) || (key === "mask" && !isOne)) return value;
  const hint = /\bis\b/.test(text) ? '. To compare element by element, write "==" for "is"' : "";
  throw new DataError(
    `The formula ${quote(text)} gives ${isOne ? `one value, ${preview(value)}, and ` : ""}no labelled array${hint}`,
  );
}

/** Runs a program. It keeps track of where each array comes from, for messages. */
class Evaluation {
  readonly #inputs: readonly unknown[];
  readonly #origins = new Map<unknown, string>();

  constructor({ origins }: Program, inputs: readonly unknown[]) {
    this.#inputs = inputs;
    inputs.forEach((input, place) => this.#origins.set(input, origins[place]));
  }

  async valueOf(node: unknown): Promise<unknown> {
    if (!Array.isArray(node) && !isPlainObject(node)) return node;
    if ("~input" in node) return this.#inputs[node["~input"] as number];
    if ("~step" in node) return await this.#step(node["~step"] as string, await this.valueOf(node.args) as unknown[]);
    const entries: [string, unknown][] = [];
    for (const [key, part] of Object.entries(node)) entries.push([key, await this.valueOf(part)]);
    return Array.isArray(node) ? entries.map(([, value]) => value) : Object.fromEntries(entries);
  }

  async #step(operation: string, args: unknown[]): Promise<unknown> {
    const origin = this.#origins.get(arraysIn(args)[0] ?? args[0]);
    const result = operation === CLIMATE_BODIES.pick
      ? pick(args[0], args[1] as string)
      : operation === CLIMATE_BODIES.checkFormula
      ? checkFormula(...args as Parameters<typeof checkFormula>)
      : operation === CLIMATE_BODIES.zonalMean
      ? await zonalMean(args[0])
      : operation === CLIMATE_BODIES.overTime
      ? await overTime(...args as Parameters<typeof overTime>)
      : await applyStreaming(
        operation,
        /concat|merge|align|sel/.test(operation) ? args : this.#onOneGrid(args),
        OPERATIONS,
      );
    if (origin) this.#origins.set(result, origin);
    return result;
  }

  #onOneGrid(args: unknown[]): unknown[] {
    const earlier: [DataArray, string][] = [];
    return mapArrays(args, (array) => {
      const origin = this.#origins.get(array) ?? "another array";
      const template = earlier.reduce((own, [other, name]) => onGridOf(other, own, [name, origin]), templateOf(array));
      earlier.push([template, origin]);
      return withTemplate(array, template);
    }) as unknown[];
  }
}

/** Does `work`, and makes its error say which variable and files it is about. */
async function about<T>(origin: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof Error) || /^(Cannot read|The grids of)/.test(error.message)) throw error;
    throw Object.assign(new Error(`In ${origin}: ${error.message}`), { name: error.name });
  } finally {
    releaseFiles();
  }
}

async function digestOf(files: readonly string[]): Promise<string> {
  const hash = createHash("sha256");
  for (const file of files) for await (const chunk of createReadStream(file)) hash.update(chunk);
  return hash.digest("hex");
}

/** With `digest`, a stream carries a hash of its files, so that the cache sees them change. */
function open(
  files: readonly string[],
  name: string,
  { chunks, digest }: { chunks: unknown; digest: boolean },
): Promise<unknown> {
  return about(`${quote(name)} of ${files.join(", ")}`, async () => {
    const stored = await describeVariable(files, name);
    const { template, timeDim: dim } = stored;
    if (Array.isArray(template.data)) return get(await readNetcdf(files), name);
    if (dim === undefined) return { ...template, data: await readSlice(stored, 0, 1) };
    const steps = Number(isPlainObject(chunks) ? chunks[dim] ?? chunks.time : chunks);
    const stream: Stream = {
      kind: "Stream",
      template,
      dim,
      steps: steps > 0 ? steps : undefined,
      source: { type: "files", stored },
    };
    const result = await settled(stream, call);
    return digest && isStream(result)
      ? { ...stream, source: { ...stream.source, digest: await digestOf(files) } }
      : result;
  });
}

function compute(program: Program, ...inputs: unknown[]): Promise<unknown> {
  return about(program.origin, async () => {
    const result = await new Evaluation(program, inputs).valueOf(program.steps);
    return program.whole ? await loaded(result, call) : result;
  });
}

/** The attributes that a variable is written with. `min: true` and `max: true` stand for those of its values. */
async function attrsOf(array: DataArray | Stream, metadata: Attrs = {}): Promise<Attrs> {
  const attrs: Record<string, unknown> = { ...templateOf(array).attrs, ...metadata };
  for (const key of ["min", "max"]) {
    if (metadata[key] === true) {
      attrs[key] = (await applyStreaming(`xr.self.${key}`, [array], OPERATIONS) as DataArray).data[0];
    } else if (metadata[key] === false) delete attrs[key];
  }
  return {
    ...attrs,
    long_name: attrs.long_name ?? "N/A",
    units: attrs.units ?? (templateOf(array).calendar ? undefined : "N/A"),
  };
}

/** How a variable is to be written. */
interface WriteOptions {
  readonly name: string;
  readonly origin: string;
  readonly encoding?: Attrs;
  readonly metadata?: Attrs;
}

/** A variable as it goes into a file. Its `template` has the values too, unless it is a stream. */
async function toWrite(value: unknown, options: WriteOptions) {
  const array = checkArray(isDataset(value) ? pick(value, options.name) : value);
  const name = templateOf(array).name ?? options.name;
  return { array, name, template: { ...templateOf(array), name, attrs: await attrsOf(array, options.metadata) } };
}

async function* slicesOf(stream: Stream) {
  for (const [start, stop] of rangesOf(stream)) {
    const data = await valuesOf(stream, start, stop, call);
    yield { start, stop, data };
    discard(data);
  }
}

function writeTogether(values: readonly unknown[], path: string, options: readonly WriteOptions[]): Promise<string> {
  return about(quote(path), async () => {
    const parts = [];
    for (const [at, value] of values.entries()) parts.push({ ...options[at], ...await toWrite(value, options[at]) });
    const { dataset, dropped } = sharedDataset(parts.map(({ template, origin }) => ({ array: template, origin })));
    for (const name of dropped) log.warn(`the variables differ in their ${quote(name)}, so it is left out`);
    const streams = parts.flatMap(({ name, array }) =>
      isStream(array) ? { name, axis: array.template.dims.indexOf(array.dim), slices: slicesOf(array) } : []
    );
    const encodings = Object.fromEntries(parts.map(({ name, encoding = {} }) => [name, encoding]));
    await writeDataset(path, dataset, encodings, streams);
    log.info(`wrote ${path}`);
    return path;
  });
}

function write(value: unknown, path: string, options: WriteOptions): Promise<string> {
  return about(options.origin, async () => {
    const { array, name, template } = await toWrite(value, options);
    if (isStream(array)) await writeNetcdfSlices(path, template, array.dim, slicesOf(array), options.encoding);
    else await writeNetcdf(path, template, { encoding: { [name]: options.encoding ?? {} } });
    const empty = template.dims[template.shape.indexOf(0)];
    if (empty) log.warn(`nothing is left along ${quote(empty)}. A range must run as its labels do`);
    log.info(`wrote ${path}`);
    return path;
  });
}

/** The bodies of the tasks, by their keys in {@link CLIMATE_BODIES}. */
export const TASKS = { open, compute, write, writeTogether };
