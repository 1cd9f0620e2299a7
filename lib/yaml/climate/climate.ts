import { statSync } from "node:fs";
import { badValue, checkBoolean, checkString } from "../../base/checks.ts";
import { shownPath } from "../../base/files/path_names.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject } from "../../base/objects.ts";
import { coreCount } from "../../base/runtime/platform.ts";
import { didYouMean, preview, printable, quote } from "../../base/wording.ts";
import type { Callees } from "../callees.ts";
import { CLIMATE_BODIES } from "../operations/climate/names.ts";
import { isConstant, parseExpression } from "../operations/expression/expression.ts";
import { located } from "../transform/node_reader.ts";
import { mapLeaves, type ReadOptions, type WrittenPipeline } from "../written_tasks.ts";
import {
  type ClimateFile,
  type ClimateStage,
  type ClimateVariable,
  isTimeRule,
  readTimeRule,
  type StageRules,
  VARIABLE_KEYS,
} from "./climate_file.ts";
import { applyDag, argumentsOf, findFunction } from "./custom_dag.ts";
import { ClimatePaths, DEFAULT_SOURCE } from "./file_paths.ts";
import { readSections } from "./includes.ts";
import { applyShortcut, areaMean, overTime } from "./named_operations.ts";
import { otherMeanings } from "./other_meanings.ts";
import { OutputFiles } from "./output_files.ts";
import { readClimateFile } from "./stage_reader.ts";
import { ClimateTasks, step, Term } from "./terms.ts";

/** How long a chain of variables that need each other may be. */
const MAX_CHAIN = 200;

function checkChunks(value: unknown, label: string): unknown {
  const isLength = (length: unknown) =>
    length === "auto" || length === null || (Number.isInteger(length) && Number(length) >= -1 && length !== 0);
  if (isPlainObject(value) ? Object.values(value).every(isLength) : isLength(value)) return value;
  throw badValue(label, "a mapping of dimensions to lengths, such as { time: 96 }", value);
}

/** `output` is a key of the state as well, so one that can be no folder is only that. */
function outputFolder({ output, warn }: ReadOptions): string | undefined {
  if (output === undefined) return undefined;
  if (typeof output === "string" && output && !statSync(output, { throwIfNoEntry: false })?.isFile()) return output;
  warn(`The output ${preview(output)} is no folder, so it is only a key of the state. Files go to the input folder`);
}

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
  /** The variables that a stage needs without listing them, by the rules of those that need them. */
  readonly #unlisted = new Map<StageRules, Map<string, Term>>();

  constructor(file: ClimateFile, callees: Callees, options: ReadOptions) {
    const { input, drawsOnly, warn } = options;
    this.tasks = new ClimateTasks(callees, file.cache);
    this.paths = new ClimatePaths(checkString(input, "The input folder"), outputFolder(options));
    this.#file = file;
    this.#callees = callees;
    this.#needsFiles = !drawsOnly;
    this.#warn = warn;
  }

  /** A variable as a stage leaves it. One that it does not list is treated as if it were listed bare, under `rules`. */
  async valueOf(
    stage: ClimateStage,
    name: string,
    { at, rules }: Pick<ClimateVariable, "at" | "rules">,
    withArea = false,
  ): Promise<Term> {
    const variable = stage.variables.get(name) ?? { name, at, keys: new Map(), rules };
    withArea &&= variable.rules.space !== undefined;
    const id = `${stage.name}/${name}${withArea ? "/field" : ""}`;
    if (!this.#unlisted.has(rules)) this.#unlisted.set(rules, new Map());
    const made = stage.variables.has(name) ? this.#made : this.#unlisted.get(rules)!;
    if (made.has(id)) return made.get(id)!;
    if (this.#making.includes(id)) {
      const path = [...this.#making.slice(this.#making.indexOf(id)), id].map(printable).join(" -> ");
      throw at.error(`Variables need each other in a cycle: ${path}`);
    }
    if (this.#making.push(id) > MAX_CHAIN) {
      throw at.error(`Variables need each other deeper than the limit of ${MAX_CHAIN} levels`);
    }
    const term = await this.#compute(stage, variable, id, withArea);
    this.#making.pop();
    return made.set(id, this.tasks.settle(term, { name: id, at: variable.at })).get(id)!;
  }

  /** With `withArea`, the stage's own mean over space is left out. */
  async #compute(stage: ClimateStage, variable: ClimateVariable, id: string, withArea: boolean): Promise<Term> {
    const { name, keys, at, rules } = variable;
    keys.get("chunks")?.given?.check(checkChunks, '"chunks"');
    const other = (position: SourcePosition, keepsArea: boolean) =>
      this.valueOf(stage, position.check(checkString, "The name of a variable"), { at: position, rules }, keepsArea);
    const weightsOf = (position: SourcePosition) => other(position, true);
    const [formula, branch] = [keys.get("compute"), keys.get("branch")];
    if (formula && branch) throw branch.key.error('A variable has "compute" or "branch", but not both');
    // Its own mean stands in place of the stage's.
    const keepsArea = withArea || keys.has("area_mean") || keys.has(rules.space ?? "") ||
      !!keys.get("zonal_mean")?.value;
    if (keys.has("mask") && !keepsArea && rules.space) {
      const advice = `To mask the field first, write "${rules.space}: true" after it`;
      this.#warn(
        keys.get("mask")!.key.error(`The mask of ${quote(name)} applies to the stage's mean over space. ${advice}`)
          .message,
      );
    }

    let term: Term;
    if (branch) term = (await other(branch, keepsArea)).apply("xr.self.rename", name);
    else if (formula) {
      const resolve = (symbol: string, position: SourcePosition) =>
        symbol === name
          ? this.#prepared(stage, variable, keepsArea)
          : this.valueOf(stage, symbol, { at: position, rules }, keepsArea);
      term = (await this.#formula(formula, stage, rules, resolve, "compute")).apply("xr.self.rename", name);
    } else term = await this.#prepared(stage, variable, keepsArea);

    for (const [key, position] of [...keys].filter(([key]) => !VARIABLE_KEYS.includes(key))) {
      const current: Term = term;
      const resolve = async (symbol: string, position: SourcePosition) =>
        symbol === name ? current : await this.valueOf(stage, symbol, { at: position, rules }, keepsArea);
      if (key === "area_mean") term = await areaMean(term, position.given, weightsOf);
      else if (key === "zonal_mean") {
        if (position.check(checkBoolean, '"zonal_mean"')) term = term.apply(CLIMATE_BODIES.zonalMean);
      } else if (key === "mask") {
        term = term.apply("xr.self.where", await this.#formula(position, stage, rules, resolve, "mask"));
      } else if (isTimeRule(key, position)) term = overTime(term, readTimeRule(key as "cycle", position), position);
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
    const { name, keys, rules, at } = variable;
    const from = this.#reused(rules.reuse, name, new Set([stage]));
    const hasOwnSource = keys.has("source") || keys.has("loader");
    let term = from && !hasOwnSource ? await this.valueOf(from, name, variable) : await this.#opened(stage, variable);
    if (rules.time) term = overTime(term, rules.time, rules.keys.get(rules.time.by) ?? at);
    if (keepsArea || !rules.space) return term;
    if (rules.space === "zonal_mean") return term.apply(CLIMATE_BODIES.zonalMean);
    return await areaMean(
      term,
      rules.keys.get("area_mean"),
      (at) => this.valueOf(stage, at.check(checkString, '"weights"'), { at, rules }, true),
    );
  }

  /** The stage that a variable is taken from: the last of `reuse` that lists it, else one that those reuse. */
  #reused(reuse: readonly string[], name: string, seen: Set<ClimateStage>): ClimateStage | undefined {
    const others = reuse.map((other) => this.#file.stages.get(other)!).reverse();
    const direct = others.find(({ variables }) => variables.has(name));
    if (direct) return direct;
    for (const other of others) {
      const found = seen.size < seen.add(other).size && this.#reused(other.reuse, name, seen);
      if (found) return found;
    }
  }

  /** A variable as its files hold it. Stages that read it alike share the task. */
  async #opened(stage: ClimateStage, { name, keys, at, rules }: ClimateVariable): Promise<Term> {
    const [source, loader, chunks] = ["source", "loader", "chunks"].map((key) => keys.get(key) ?? rules.keys.get(key))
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
    { reuse }: StageRules,
    resolve: (name: string, at: SourcePosition) => Promise<Term>,
    key: "compute" | "mask",
  ): Promise<Term> {
    const text = at.check(checkString, "A formula").replaceAll("\u00a0", " ");
    const symbols = new Map<string, Term>();
    for (const name of located(at, () => parseExpression(text)).symbols) {
      const isVariable = !isConstant(name) || stage.variables.has(name) || this.#reused(reuse, name, new Set());
      if (isVariable) {
        symbols.set(
          name,
          await resolve(name, at.within(text.search(new RegExp(`(?<![\\w.])${name.replaceAll("$", "\\$")}(?!\\w)`)))),
        );
      }
    }
    if (symbols.size === 0) throw at.error("The formula names no variable");
    const origin = [...new Set([...symbols.values()].map(({ origin }) => origin))].slice(0, 4).join(", ");
    return step("expression", [text, { symbols: Object.fromEntries(symbols) }], origin)
      .apply(CLIMATE_BODIES.checkFormula, text, key);
  }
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
  _top: unknown,
  callees: Callees,
  options: ReadOptions,
): Promise<WrittenPipeline> {
  const file = readClimateFile(await readSections(root, callees), options.warn);
  for (const warning of otherMeanings(file)) options.warn(warning);
  const compiler = new Compiler(file, callees, options);
  const files = new OutputFiles(compiler.tasks, compiler.paths, callees);
  for (const stage of file.stages.values()) {
    for (const variable of stage.variables.values()) {
      files.add(stage, variable, await compiler.valueOf(stage, variable.name, variable));
    }
  }
  files.finish();
  compiler.paths.checkInputsAreKept();
  if (compiler.tasks.tasks.length === 0) {
    throw root.error('The file has no stage with variables. Add one beside "setup"');
  }
  if (!compiler.paths.writesAny) {
    const hasFolder = [...file.stages.values()].some(({ directory }) => directory !== undefined);
    const advice = hasFolder ? "" : '. Give a stage a folder in "output_directories" of "setup"';
    options.warn(`No file will be written${advice}`);
  }
  // These tasks never wait, and each further thread has to load HDF5.
  return { tasks: compiler.tasks.tasks, outputs: [], storeResults: false, workers: coreCount() };
}
