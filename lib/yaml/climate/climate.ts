import { badValue, checkRecord, checkString } from "../../base/checks.ts";
import { shownPath } from "../../base/files/path_names.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject } from "../../base/objects.ts";
import { coreCount } from "../../base/runtime/platform.ts";
import { didYouMean, printable, quote } from "../../base/wording.ts";
import { checkEncoding } from "../../data/formats/netcdf/cf_encode.ts";
import type { Callees } from "../callees.ts";
import { CLIMATE_BODIES } from "../operations/climate/names.ts";
import { isConstant, parseExpression } from "../operations/expression/expression.ts";
import { located } from "../transform/node_reader.ts";
import { mapLeaves, type ReadOptions, type WrittenPipeline } from "../written_tasks.ts";
import {
  type ClimateFile,
  type ClimateStage,
  type ClimateVariable,
  readClimateFile,
  readTimeRule,
  setupOf,
  VARIABLE_KEYS,
} from "./climate_file.ts";
import { fillConstants } from "./constants.ts";
import { applyDag, argumentsOf, findFunction } from "./custom_dag.ts";
import { ClimatePaths, DEFAULT_SOURCE } from "./file_paths.ts";
import { applyShortcut, areaMean, overTime } from "./named_operations.ts";
import { ClimateTasks, step, Term } from "./terms.ts";

/** How long a chain of variables that need each other may be. */
const MAX_CHAIN = 200;

function checkChunks(value: unknown, label: string): unknown {
  const isLength = (length: unknown) =>
    length === "auto" || length === null || (Number.isInteger(length) && Number(length) >= -1 && length !== 0);
  if (isPlainObject(value) ? Object.values(value).every(isLength) : isLength(value)) return value;
  throw badValue(label, "a mapping of dimensions to lengths, such as { time: 96 }", value);
}

const averagesArea = ({ name, keys }: ClimateStage) => name === "rtd" || keys.has("area_mean");

/** Turns the variables of all stages into tasks. Each is made when it is first needed, by itself or by another. */
class Compiler {
  readonly tasks: ClimateTasks;
  readonly paths: ClimatePaths;
  readonly #file: ClimateFile;
  readonly #callees: Callees;
  readonly #needsFiles: boolean;
  readonly #warn: ReadOptions["warn"];
  readonly #made = new Map<string, Term>();
  readonly #making: string[] = [];

  constructor(file: ClimateFile, callees: Callees, { input, drawsOnly, warn }: ReadOptions) {
    this.tasks = new ClimateTasks(callees, file.cache);
    this.paths = new ClimatePaths(checkString(input, "The input folder"));
    this.#file = file;
    this.#callees = callees;
    this.#needsFiles = !drawsOnly;
    this.#warn = warn;
  }

  /** A variable as a stage leaves it. One that it does not list is treated as if it were listed bare. */
  async valueOf(stage: ClimateStage, name: string, at: SourcePosition, withArea = false): Promise<Term> {
    withArea &&= averagesArea(stage);
    const id = `${stage.name}/${name}${withArea ? "/field" : ""}`;
    if (this.#made.has(id)) return this.#made.get(id)!;
    if (this.#making.includes(id)) {
      const path = [...this.#making.slice(this.#making.indexOf(id)), id].map(printable).join(" -> ");
      throw at.error(`Variables need each other in a cycle: ${path}`);
    }
    if (this.#making.push(id) > MAX_CHAIN) {
      throw at.error(`Variables need each other deeper than the limit of ${MAX_CHAIN} levels`);
    }
    const variable = stage.variables.get(name) ?? { name, at, keys: new Map() };
    const term = await this.#compute(stage, variable, id, withArea);
    this.#making.pop();
    return this.#made.set(id, this.tasks.settle(term, { name: id, at: variable.at })).get(id)!;
  }

  /** With `withArea`, the stage's own mean over the area is left out. */
  async #compute(stage: ClimateStage, variable: ClimateVariable, id: string, withArea: boolean): Promise<Term> {
    const { name, keys, at } = variable;
    const other = (position: SourcePosition, keepsArea: boolean) =>
      this.valueOf(stage, position.check(checkString, "The name of a variable"), position, keepsArea);
    const weightsOf = (position: SourcePosition) => other(position, true);
    const [formula, branch] = [keys.get("compute"), keys.get("branch")];
    if (formula && branch) throw branch.key.error('A variable has "compute" or "branch", but not both');
    // Its own mean stands in place of the stage's.
    const keepsArea = withArea || keys.has("area_mean");
    if (keys.has("mask") && !keepsArea && averagesArea(stage)) {
      const advice = 'To mask the field first, write "area_mean: true" after it';
      this.#warn(
        keys.get("mask")!.key.error(`The mask of ${quote(name)} applies to the stage's mean over the area. ${advice}`)
          .message,
      );
    }

    let term: Term;
    if (branch) term = (await other(branch, keepsArea)).apply("xr.self.rename", name);
    else if (formula) {
      const resolve = (symbol: string, position: SourcePosition) =>
        symbol === name ? this.#prepared(stage, variable, keepsArea) : this.valueOf(stage, symbol, position, keepsArea);
      term = (await this.#formula(formula, stage, resolve)).apply("xr.self.rename", name);
    } else term = await this.#prepared(stage, variable, keepsArea);

    for (const [key, position] of [...keys].filter(([key]) => !VARIABLE_KEYS.includes(key))) {
      const current: Term = term;
      const resolve = async (symbol: string, position: SourcePosition) =>
        symbol === name ? current : await this.valueOf(stage, symbol, position, keepsArea);
      if (key === "area_mean") term = await areaMean(term, position.given, weightsOf);
      else if (key === "mask") term = term.apply("xr.self.where", await this.#formula(position, stage, resolve));
      else if (isTimeRule(key, position)) term = overTime(term, readTimeRule(key as "cycle", position), position);
      else if (key === "dag") {
        const known = new Map([[name, term]]);
        for (const word of wordsOfArguments(position).filter((word) => stage.variables.has(word))) {
          known.set(word, await resolve(word, at));
        }
        term = await applyDag(term, position, {
          tasks: this.tasks,
          callees: this.#callees,
          place: { name: id, at },
          known,
        });
      } else term = applyShortcut(term, key, position);
    }
    return term;
  }

  /** A variable with what its stage does to all of them. */
  async #prepared(stage: ClimateStage, variable: ClimateVariable, keepsArea: boolean): Promise<Term> {
    const from = this.#reused(stage, variable.name, new Set([stage]));
    const hasOwnSource = variable.keys.has("source") || variable.keys.has("loader");
    let term = from && !hasOwnSource
      ? await this.valueOf(from, variable.name, variable.at)
      : await this.#opened(stage, variable);
    if (stage.time) term = overTime(term, stage.time, stage.keys.get(stage.time.by) ?? variable.at);
    if (keepsArea || !averagesArea(stage)) return term;
    return await areaMean(
      term,
      stage.keys.get("area_mean"),
      (at) => this.valueOf(stage, at.check(checkString, '"weights"'), at, true),
    );
  }

  /**
   * The stage that `stage` takes a variable from: the last that it reuses and that lists it, else one that those reuse.
   */
  #reused(stage: ClimateStage, name: string, seen: Set<ClimateStage>): ClimateStage | undefined {
    const others = stage.reuse.map(([other]) => this.#file.stages.get(other)!).reverse();
    const direct = others.find(({ variables }) => variables.has(name));
    if (direct) return direct;
    for (const other of others) {
      const found = seen.size < seen.add(other).size && this.#reused(other, name, seen);
      if (found) return found;
    }
  }

  /** A variable as its files hold it. Stages that read it alike share the task. */
  async #opened(stage: ClimateStage, { name, keys, at }: ClimateVariable): Promise<Term> {
    const [source, loader, chunks] = ["source", "loader", "chunks"].map((key) => keys.get(key) ?? stage.keys.get(key))
      .map((position) => position?.given);
    const id = JSON.stringify([name, source?.value, loader?.value, chunks?.value]);
    if (this.#made.has(id)) return this.#made.get(id)!;
    const { pattern, files, stamp } = this.paths.source(source?.check(checkString, '"source"') ?? DEFAULT_SOURCE, name);
    const origin = `${quote(name)} of ${printable(shownPath(files.length === 1 ? files[0] : pattern))}`;
    const place = { name: `open/${name}`, at, stamp };
    let term: Term;
    if (loader) {
      const fields = isPlainObject(loader.value)
        ? loader.fields('"loader"', ["function", "args", "kwargs"])
        : new Map([["function", loader]]);
      if (!fields.has("function")) throw loader.error('"loader" needs a "function"');
      const [args, keywords] = argumentsOf(fields, (text) => text === "source" ? pattern : undefined);
      const all = [
        ...fields.has("args") || fields.has("kwargs") && JSON.stringify(keywords).includes(JSON.stringify(pattern))
          ? args
          : [pattern],
        ...keywords,
      ];
      const result = this.tasks.call(await findFunction(fields.get("function")!, this.#callees), all, origin, {
        ...place,
        name: `load/${name}`,
      });
      term = this.tasks.settle(result.apply(CLIMATE_BODIES.pick, name), place);
    } else {
      if (files.length === 0 && this.#needsFiles) {
        const user = this.#making.findLast((id) => id.split("/")[1] !== name)?.split("/")[1];
        const need = user === undefined ? "" : `, which ${quote(user)} needs`;
        const hint = stage.variables.has(name)
          ? ""
          : `, and the stage ${quote(stage.name)} does not list it${didYouMean(name, stage.variables.keys())}`;
        throw at.error(`There is no file ${quote(shownPath(pattern))} for the variable ${quote(name)}${need}${hint}`);
      }
      const options = { chunks: chunks?.check(checkChunks, '"chunks"'), digest: this.#file.cache };
      term = new Term(
        this.tasks.add(place, this.#callees.builtIn(CLIMATE_BODIES.open), [files, name, options], true),
        origin,
      );
    }
    return this.#made.set(id, term).get(id)!;
  }

  async #formula(
    at: SourcePosition,
    stage: ClimateStage,
    resolve: (name: string, at: SourcePosition) => Promise<Term>,
  ): Promise<Term> {
    const text = at.check(checkString, "A formula").replaceAll("\u00a0", " ");
    const symbols = new Map<string, Term>();
    for (const name of located(at, () => parseExpression(text)).symbols) {
      const isVariable = !isConstant(name) || stage.variables.has(name) || this.#reused(stage, name, new Set());
      if (isVariable) {
        symbols.set(
          name,
          await resolve(name, at.within(text.search(new RegExp(`(?<![\\w.])${name.replaceAll("$", "\\$")}(?!\\w)`)))),
        );
      }
    }
    if (symbols.size === 0) throw at.error("The formula names no variable");
    const origin = [...new Set([...symbols.values()].map(({ origin }) => origin))].slice(0, 4).join(", ");
    return step("expression", [text, { symbols: Object.fromEntries(symbols) }], origin);
  }

  /** Adds the task that writes a variable, if it has somewhere to go. */
  write(stage: ClimateStage, { name, keys, at }: ClimateVariable, term: Term): void {
    const [destination, encoding, metadata] = ["destination", "encoding", "metadata"].map((key) =>
      keys.get(key) ?? stage.keys.get(key)
    );
    const options = {
      name,
      encoding: encoding?.given?.check(checkEncoding, '"encoding"'),
      metadata: metadata?.given?.check(checkRecord, '"metadata"'),
    };
    keys.get("chunks")?.given?.check(checkChunks, '"chunks"');
    if (destination ? destination.value === null : stage.directory === undefined) return;
    const file = destination?.check(checkString, '"destination"') ?? "{variable}.nc";
    const path = this.paths.destination(
      stage.directory ?? ".",
      file,
      name,
      `${quote(name)} of the stage ${quote(stage.name)}`,
      destination ?? at,
    );
    const args = [term.value, path, { ...options, origin: term.origin }];
    const place = { name: `${stage.name}/${name}.nc`, at, writes: [path] };
    this.tasks.add(place, this.#callees.builtIn(CLIMATE_BODIES.write), args, true);
  }
}

/** `resample: MS` is a stage's key on one variable, where `resample: { time: MS }` is the method. */
function isTimeRule(key: string, { value }: SourcePosition): boolean {
  return key === "cycle" || (key === "resample" && (!isPlainObject(value) || "resolution" in value));
}

/** The strings among the `args` of a variable's `dag`. */
function wordsOfArguments({ value }: SourcePosition): string[] {
  const calls = [isPlainObject(value) ? value.dag : value].flat();
  const words: string[] = [];
  mapLeaves(calls.map((call) => Object(call).args), (leaf) => typeof leaf === "string" && words.push(leaf));
  return words;
}

/** Reads a file of stages over NetCDF variables. */
export async function readClimate(
  root: SourcePosition,
  top: ReadonlyMap<string, SourcePosition>,
  callees: Callees,
  options: ReadOptions,
): Promise<WrittenPipeline> {
  fillConstants(root, setupOf(top));
  const file = readClimateFile(new Map([...root.entries("")].filter(([key]) => top.has(key))), options.warn);
  const compiler = new Compiler(file, callees, options);
  for (const stage of file.stages.values()) {
    for (const variable of stage.variables.values()) {
      compiler.write(stage, variable, await compiler.valueOf(stage, variable.name, variable.at));
    }
  }
  compiler.paths.checkInputsAreKept();
  if (compiler.tasks.tasks.length === 0) {
    throw root.error('The file has no stage with variables. Add one beside "setup"');
  }
  if (!compiler.paths.writesAny) {
    options.warn('No file will be written. Give a stage a folder in "output_directories" of "setup"');
  }
  // These tasks never wait, and each further thread has to load HDF5.
  return { tasks: compiler.tasks.tasks, outputs: [], storeResults: false, workers: coreCount() };
}
