import { readlinkSync, type Stats, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { DATA_REVISION, VERSION } from "../../../base/runtime/modules/own_code.ts";
import { RUNTIME } from "../../../base/runtime/platform.ts";
import { sha256 } from "../../../base/runtime/sha256.ts";
import { fillArguments } from "../../define/arguments.ts";
import { declarationOf, hasCommand } from "../../define/declaration.ts";
import { type Definition, fingerprint } from "../../define/definition.ts";
import { changedModule, loadedHashes, modulesOf } from "../../define/loaded_code.ts";
import { aliasesBelow, nearestLockFiles } from "../../define/module_graph.ts";
import type { Plan } from "../../define/plan.ts";
import { callsOf, type PlannedTask } from "../../define/planned_task.ts";
import type { Attempt } from "../../execute/executor.ts";
import type { CacheSettings } from "../../graph/task_options.ts";
import { FilePatterns, portablePath } from "../file_patterns.ts";
import { digest } from "../hashes.ts";
import type { OnceHashes } from "../once_hashes.ts";
import type { StoreFolder } from "../store_folder.ts";
import type { FileHashes } from "./file_hashes.ts";

/** A hash for each part of a key, under the words that tell a user what has changed. */
export type Parts = Record<string, string>;

/** How the values in a key are hashed, which differs between formats. */
export interface Hashing {
  digest(value: unknown): string;
  /** What stands for a value inside another that is hashed. */
  nested(value: unknown): unknown;
}

/** That of today's format. */
export const HASHING: Hashing = { digest, nested: (value) => ({ digest: digest(value) }) };

/** A task's `inputs` as they are at one moment. */
export interface Inputs {
  /** One part, which lists the path of each and what a task could tell of it. There may be thousands. */
  readonly contents: Parts;
  readonly stats: ReadonlyMap<string, Stats>;
  readonly unmatched: readonly string[];
}

/** The files that a task's code is in. */
export interface Code {
  readonly parts: Parts;
  readonly paths: readonly string[];
  /** One that is no longer as it was loaded. */
  readonly changed: string | undefined;
}

/** The runtimes transpile differently, so a function's text is compared only with what the same runtime stored. */
const FUNCTION_PART = "the function on ";
/** With the number of the argument after it. */
export const ARGUMENT_PART = "argument ";
/** All that `setupWorker` could read. */
export const SETUP_PART = "the state that setupWorker gets";
const INPUTS_PART = "the inputs";
/** With a path after it, where the inputs are spelled out, as in format 1. */
export const INPUT_PART = "the input ";

const NO_SETTINGS: CacheSettings = { inputs: [], outputs: [], env: [] };

/** The option `cache` of a task. */
export function settingsOf({ declaration }: PlannedTask): CacheSettings {
  return declaration.settings.cache || NO_SETTINGS;
}

/** The same parts, with one for each input. */
export function spelledOut({ [INPUTS_PART]: listing = "", ...others }: Readonly<Parts>): Parts {
  const [parts, fields]: [Parts, string[]] = [others, listing.split("\0")];
  for (let at = 0; at + 1 < fields.length; at += 2) parts[INPUT_PART + fields[at]] = fields[at + 1];
  return parts;
}

/** The parts that differ. */
export function changedParts(stored: Readonly<Parts>, parts: Readonly<Parts>): string[] {
  if (stored[INPUTS_PART] !== parts[INPUTS_PART]) return changedParts(spelledOut(stored), spelledOut(parts));
  const isComparable = (part: string) => !part.startsWith(FUNCTION_PART) || (part in stored && part in parts);
  return Object.keys({ ...parts, ...stored }).filter((part) => stored[part] !== parts[part] && isComparable(part));
}

/** The first of those. */
export function changedPart(stored: Readonly<Parts>, parts: Readonly<Parts>): string | undefined {
  return changedParts(stored, parts)[0];
}

/** What a key has of an input that is a file. */
export function fileContent(hash: string, mode: number): string {
  return (mode & 0o100) === 0 ? hash : `${hash} executable`;
}

function without(parts: Readonly<Parts>, prefix: string): Parts {
  return Object.fromEntries(Object.entries(parts).filter(([part]) => !part.startsWith(prefix)));
}

/** The parts that are the same on every runtime. */
export function portableParts(parts: Readonly<Parts>): Parts {
  return without(parts, FUNCTION_PART);
}

/** The parts that are known without a task's arguments. */
export function withoutArguments(parts: Readonly<Parts>): Parts {
  return without(parts, ARGUMENT_PART);
}

/** The parts for an attempt's arguments. */
export function argumentParts(
  { args, resultOf }: Pick<Attempt, "args" | "resultOf">,
  { digest, nested }: Hashing,
): Parts {
  const filled = args?.holders.length ? fillArguments(args, (input) => nested(resultOf(input))) : args?.values ?? [];
  return Object.fromEntries(filled.map((value, place) => {
    const input = declarationOf(args!.values[place]);
    return [`${ARGUMENT_PART}${place + 1}`, digest(input ? resultOf(input) : value)];
  }));
}

/** The variables that an entry of `env` names now. */
export function variablesNamed(pattern: string): string[] {
  if (!pattern.includes("*")) return [pattern];
  const source = pattern.split("*").map((text) => text.replace(/\W/g, "\\$&")).join(".*");
  const matcher = new RegExp(`^${source}$`, process.platform === "win32" ? "is" : "s");
  return Object.keys(process.env).filter((name) => matcher.test(name)).sort();
}

/** A shell sets these anew, whatever it inherits. */
const SHELL_VARIABLES = new Set(["PWD", "OLDPWD", "SHLVL", "_"]);

/** For a command of a pipeline file: the variables that are set, and that its text has as `$NAME` or `${NAME}`. */
function variablesOfCommand({ declaration, args }: PlannedTask): string[] {
  if (!hasCommand(declaration)) return [];
  return [...String(args!.values[0]).matchAll(/\$(?:\{[#!]?)?([a-z_]\w*)/gi)].map(([, name]) => name)
    .filter((name) => !SHELL_VARIABLES.has(name) && Object.hasOwn(process.env, name));
}

/** The parts for the variables that a task names, under `env` or in its command. */
export function variableParts(planned: PlannedTask): Parts {
  const names = [...settingsOf(planned).env.flatMap(variablesNamed), ...variablesOfCommand(planned)];
  return Object.fromEntries(names.map((name) => [`the variable ${name}`, sha256(JSON.stringify([process.env[name]]))]));
}

/** Works out what the keys of a run's tasks are made of. */
export class KeyMaker {
  readonly #folder: StoreFolder;
  readonly #plan: Plan;
  readonly #hashes: FileHashes;
  /** By the modules that it starts from. */
  readonly #code = new Map<string, Promise<Code>>();
  readonly #setupHashes = new Map<Hashing["digest"], string>();
  #initialState: [string, unknown][] = [];
  #once: OnceHashes | undefined;

  /** Make it before anything can change a module. */
  constructor(folder: StoreFolder, plan: Plan, hashes: FileHashes) {
    this.#folder = folder;
    this.#plan = plan;
    this.#hashes = hashes;
    const cached = plan.tasks.flatMap(callsOf).filter((planned) => planned.declaration.settings.cache);
    const definitions = new Set(cached.map(({ declaration }) => declaration.definition));
    loadedHashes([...new Set([...definitions].flatMap((definition) => this.#rootsOf(definition)))]);
  }

  /** Takes the state and the values of `once` as they are before the first task. */
  begin(initialState: [string, unknown][], once: OnceHashes): void {
    this.#once = once;
    this.#initialState = initialState;
  }

  #rootsOf(definition: Definition): string[] {
    return [...new Set([definition, this.#plan.setupWorker ?? definition].flatMap(modulesOf))];
  }

  /** Notes that files may have changed, since a task has run. */
  forgetCode(): void {
    this.#code.clear();
  }

  async #readCode(roots: readonly string[]): Promise<Code> {
    const { project } = this.#folder;
    const hashes = new Map<string, string | undefined>();
    const folders = roots.filter((url) => url.startsWith("file:")).map((url) => dirname(fileURLToPath(url)));
    for (const path of folders.flatMap(nearestLockFiles)) {
      hashes.set(path, await this.#hashes.of(portablePath(project, path), statSync(path)));
    }
    for (const [path, hash] of loadedHashes(roots)) hashes.set(path, hash);
    const changed = changedModule(roots);
    const aliases = aliasesBelow(roots).map(({ importer, specifier, to }) => [
      `the import "${specifier}" of ${portablePath(project, importer)}`,
      sha256(typeof to === "string" ? to : to.paths.map((path) => portablePath(project, path)).join("\n")),
    ]);
    return {
      parts: Object.fromEntries([
        ...[...hashes].map(([path, hash]) => [`the file ${portablePath(project, path)}`, hash ?? ""]),
        ...aliases,
      ]),
      paths: [...hashes.keys()],
      changed: changed && portablePath(project, changed),
    };
  }

  /** The module of a task, the local ones that that imports, and their lock files. */
  async codeOf({ declaration: { definition } }: PlannedTask): Promise<Code> {
    const roots = this.#rootsOf(definition);
    const key = roots.join(" ");
    const code = await (this.#code.get(key) ?? this.#code.set(key, this.#readCode(roots)).get(key)!);
    if (code.paths.length === 0 && !definition.origin) throw new Error("its source file cannot be read");
    return code;
  }

  /** A task's `inputs` as they are now. */
  async inputsOf(planned: PlannedTask, inputs: readonly string[] = settingsOf(planned).inputs): Promise<Inputs> {
    const { project, portablePath: skip } = this.#folder;
    const patterns = await FilePatterns.of(project, inputs);
    const { items, followed, empty, unmatched } = patterns.find({ followLinks: true, skip });
    const fields: string[] = [];
    for (const [path, stats] of items) {
      const isFile = stats.isFile();
      let content = isFile
        ? fileContent(this.#hashes.known(path, stats) ?? await this.#hashes.of(path, stats), stats.mode)
        : "";
      if (!isFile && empty.has(path)) content = "an empty folder";
      if ((!isFile && stats.isSymbolicLink()) || followed.has(path)) {
        content += ` link ${readlinkSync(resolve(project, path))}`;
      }
      if (content !== "") fields.push(path, content);
    }
    return { contents: fields.length > 0 ? { [INPUTS_PART]: fields.join("\0") } : {}, stats: items, unmatched };
  }

  /** The parts that come from how a task is written, and from the environment. */
  writtenParts(planned: PlannedTask): Parts {
    const { declaration: { definition, recipe, isCommand }, owner } = planned;
    const settings = settingsOf(planned);
    // What starts a command is tdrun's own, and the binary has another text of it than the package.
    const parts: Parts = isCommand
      ? {}
      : { [FUNCTION_PART + RUNTIME]: sha256(fingerprint(definition.body) + (owner ? fingerprint(owner) : "")) };
    if (recipe) parts["the operation or its salt"] = sha256(`${recipe} ${VERSION}`);
    if (recipe && !isCommand) parts["tdrun's operations"] = String(DATA_REVISION);
    const once = this.#once?.get(definition);
    if (once) parts["a value of once()"] = once;
    parts["the option cache"] = sha256(JSON.stringify(settings));
    return { ...parts, ...variableParts(planned) };
  }

  /** What `setupWorker` reads cannot be put down to one task, so all that it could read counts for each. */
  setupPart({ digest, nested }: Hashing): Parts {
    if (!this.#plan.setupWorker) return {};
    if (!this.#setupHashes.has(digest)) {
      const state = Object.fromEntries(this.#initialState.map(([key, value]) => [key, nested(value)]));
      this.#setupHashes.set(digest, digest(state));
    }
    return { [SETUP_PART]: this.#setupHashes.get(digest)! };
  }
}
