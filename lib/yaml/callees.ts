import { existsSync, realpathSync, statSync } from "node:fs";
import { dirname, isAbsolute, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { badValue, checkString } from "../base/checks.ts";
import type { SourcePosition } from "../base/files/source_position.ts";
import { describeImportFailure } from "../base/runtime/modules/import_failure.ts";
import { resolveImport } from "../base/runtime/modules/resolution.ts";
import { entryScript } from "../base/runtime/platform.ts";
import type { Callable } from "../base/runtime/realm.ts";
import { didYouMean, quote } from "../base/wording.ts";
import { type Collection, emptyCollection } from "../engine/define/collection.ts";
import { declarationOf } from "../engine/define/declaration.ts";
import { BUILT_IN_MODULE, defineExport, type Definition } from "../engine/define/definition.ts";
import { importTasks } from "../engine/define/importing.ts";
import { builtInMeant } from "./operations/climate/names.ts";
import { availableOperations, registeredOperation } from "./operations/registry.ts";
import { RUN, runCommand } from "./operations/shell_command.ts";

const REFERENCE = /.#|^\.\.?\//;

async function importOperations() {
  const [{ BODIES }, { BUILT_INS }, { PYTHON_MODULES }] = await Promise.all([
    import("./operations/bodies.ts"),
    import("./operations/built_ins.ts"),
    import("./operations/python/modules.ts"),
  ]);
  return { BODIES, BUILT_INS, PYTHON_MODULES };
}

/** Finds the functions that one pipeline file names: operations, and exports of modules. */
export class Callees {
  /** Has the hooks of the file's `imports`, and takes its tasks. */
  readonly collection: Collection = emptyCollection();
  readonly #file: string;
  /** The functions that the file's `imports` export. */
  readonly #imported = new Map<string, Definition>();
  readonly #definitions = new Map<string, Definition>();
  readonly #modules = new Map<string, Record<string, unknown>>();
  #operations: Awaited<ReturnType<typeof importOperations>> | undefined;

  constructor(path: string) {
    this.#file = resolve(path);
  }

  /**
   * Loads tdrun's own operations, which a list of commands does without. The methods that are async do it themselves.
   */
  async loadOperations(): Promise<void> {
    this.#operations ??= await importOperations();
  }

  /** What a specifier means beside the file: a URL, unless it is none that a file answers to. */
  urlOf(specifier: string): string {
    if (this.#operations!.PYTHON_MODULES.has(specifier)) return specifier;
    if (!/^\.\.?[/\\]/.test(specifier) && !isAbsolute(specifier)) {
      return resolveImport(specifier, pathToFileURL(this.#file).href)[0] ?? specifier;
    }
    const path = resolve(dirname(this.#file), specifier);
    return pathToFileURL(existsSync(path) ? realpathSync(path) : path).href;
  }

  async #import(specifier: string, at: SourcePosition): Promise<{ module: string; exports: Record<string, unknown> }> {
    await this.loadOperations();
    const module = this.urlOf(specifier);
    if (this.#modules.has(module)) return { module, exports: this.#modules.get(module)! };
    const isFile = (path: string) => existsSync(path) && statSync(path).isFile();
    if (module.startsWith("file:") ? !isFile(fileURLToPath(module)) : !/^\w+:/.test(module)) {
      const hint = isFile(resolve(dirname(this.#file), specifier))
        ? `. Did you mean ${quote(`./${specifier}`)}?`
        : " beside this file";
      throw at.error(`There is no module ${quote(specifier)}${hint}`);
    }
    // It may be waiting for this very file, and the two would wait for each other.
    if (module === entryScript()) {
      throw at.error(`${quote(specifier)} is the running script. Move its functions to another module`);
    }
    try {
      this.#modules.set(module, await importTasks(module, (exports) => ({ ...exports })));
    } catch (thrown) {
      const { message, position } = describeImportFailure(thrown);
      throw at.error(`Cannot load ${quote(specifier)}: ${message.split("\n")[0]}${position ? ` (${position})` : ""}`);
    }
    return { module, exports: this.#modules.get(module)! };
  }

  #define(module: string, name: string, body: unknown): Definition {
    const key = JSON.stringify([module, name]);
    if (!this.#definitions.has(key)) this.#definitions.set(key, defineExport(body as Callable, { module, name }));
    return this.#definitions.get(key)!;
  }

  /** Loads the file's `imports`. Their exported functions become operations of this file, or its hooks. */
  async importAll(imports: SourcePosition | undefined): Promise<void> {
    for (const at of imports?.oneOrMore() ?? []) {
      const { module, exports } = await this.#import(at.check(checkString, 'Each of "imports"'), at);
      for (const [name, body] of Object.entries(exports)) {
        if (typeof body !== "function" || declarationOf(body) || name === "default") continue;
        if ((this.#imported.get(name)?.body ?? body) !== body) {
          throw at.error(`Two of the imports export ${quote(name)}`);
        }
        const definition = this.#define(module, name, body);
        this.#imported.set(name, definition);
        if (name === "setupState") this.collection.setupState = body as Callable;
        if (name === "setupWorker") this.collection.setupWorker = definition;
      }
    }
  }

  /** The value that `./module.ts#name` names. */
  async exported(reference: string, at: SourcePosition): Promise<{ module: string; name: string; value: unknown }> {
    const cut = reference.lastIndexOf("#");
    if (cut < 1) throw at.error(badValue("An export", "written as ./module.ts#name", reference).message);
    const [specifier, name] = [reference.slice(0, cut), reference.slice(cut + 1)];
    const { module, exports } = await this.#import(specifier, at);
    if (Object.hasOwn(exports, name)) return { module, name, value: exports[name] };
    throw at.error(`${quote(specifier)} has no export ${quote(name)}${didYouMean(name, Object.keys(exports))}`);
  }

  /** One of tdrun's own functions, whatever users have put in its place. */
  builtIn(name: string): Definition {
    return this.#define(BUILT_IN_MODULE, name, name === RUN ? runCommand : this.#operations!.BODIES[name]);
  }

  /** Whether a definition is a built-in operation whose result is code. */
  givesCode(definition: Definition): boolean {
    return this.#operations?.BUILT_INS.get(builtInName(definition) ?? "")?.givesCode ?? false;
  }

  /** The user's own function that `name` stands for, if it is an export of `imports` or a `./module.ts#export`. */
  async findOwn(name: string, at: SourcePosition): Promise<Definition | undefined> {
    return this.#imported.get(name) ?? (REFERENCE.test(name) ? await this.find(name, at) : undefined);
  }

  /**
   * The operation or the `./module.ts#export` that `name` stands for. `others` are names that might have been meant.
   */
  async find(name: string, at: SourcePosition, others: Iterable<string> = []): Promise<Definition> {
    await this.loadOperations();
    const builtIn = [name, builtInMeant(name)].find((each) => this.#operations!.BUILT_INS.has(each));
    const known = this.#imported.get(name) ?? registeredOperation(name) ?? (builtIn && this.builtIn(builtIn));
    if (known) return known;
    if (!REFERENCE.test(name)) {
      const hint = didYouMean(name, [...others, ...this.#imported.keys(), ...await availableOperations()]);
      throw at.error(
        `Unknown operation ${quote(name)}${
          hint || '. See tdrun ops, or export your own from a module under "imports"'
        }`,
      );
    }
    const { module, name: key, value } = await this.exported(name, at);
    if (typeof value !== "function" || declarationOf(value)) {
      throw at.error(
        `${quote(name)} must be a plain function, but it is ${declarationOf(value) ? "a task already" : "none"}`,
      );
    }
    return this.#define(module, key, value);
  }
}

/** The name of the built-in operation that a definition is, if it is one. */
export function builtInName({ origin }: Definition): string | undefined {
  return origin?.module === BUILT_IN_MODULE ? origin.name : undefined;
}
