import { copyEnvironment, restoreEnvironment } from "../../../base/runtime/environment.ts";
import { describeImportFailure } from "../../../base/runtime/modules/import_failure.ts";
import { displayPath } from "../../../base/runtime/stack.ts";
import { isUsageError } from "../../../base/usage_error.ts";
import { longSeries } from "../../define/closure_series.ts";
import { addExports, emptyCollection } from "../../define/collection.ts";
import {
  type Body,
  BUILT_IN_MODULE,
  type Definition,
  fingerprint,
  siteOf,
  takeImportedDefinitions,
} from "../../define/definition.ts";
import { importTasks } from "../../define/importing.ts";
import { unevenOnceCall } from "../../define/once.ts";
import { sourceText } from "../../define/source_text.ts";
import { heading, type TaskError } from "../task_error.ts";
import { type Address, NOT_AT_TOP_LEVEL, type Unreachable } from "./address.ts";
import type { ModuleFiles } from "./protocol.ts";

/** A function as a worker has found it. */
export interface Found {
  readonly body: Body;
  readonly owner?: object;
}

/** Gives the functions that tdrun brings itself, by name. They lie in a layer above this one. */
export type LoadBuiltIns = () => Promise<Record<string, unknown>>;

type Imported = { readonly exports: Record<string, unknown> } | Unreachable;

/** The definitions of one site, by everything that tells them apart. */
interface Group {
  count: number;
  readonly byIdentity: Map<string, Definition[]>;
}

const DIFFERS: Unreachable = {
  reason: "a Worker that imports its module gets another task in its place. " +
    "Make the module's top level define the same tasks every time it runs",
};

const TWINS: Unreachable = {
  reason: "it is one of several closures made by the same line, and nothing tells them apart. " +
    "Give each its own name, or make one stage and call it with arguments",
};

function identity(source: string, label: string | undefined, alias?: string): string {
  return JSON.stringify([label, alias]) + source;
}

/** On a worker: imports modules and finds the functions that addresses describe, or says why not. It never guesses. */
export class Resolver {
  readonly #modules = new Map<string, Imported>();
  readonly #sites = new Map<string, Group>();
  /** For each module that has yet to be imported: the files that it must find. */
  readonly #expected = new Map<string, ModuleFiles[1]>();
  /** For each file that has been imported: whether it was as the run loaded it. */
  readonly #wasSame = new Map<string, boolean>();
  readonly #loadBuiltIns: LoadBuiltIns;
  /** One import runs at a time, so that each definition is put down to the right one. */
  #importing: (PromiseWithResolvers<Imported> & { readonly module: string }) | undefined;

  constructor(loadBuiltIns: LoadBuiltIns) {
    this.#loadBuiltIns = loadBuiltIns;
  }

  /** Takes note of how the run loaded some modules. */
  expect(modules: readonly ModuleFiles[]): void {
    for (const [module, files] of modules) this.#expected.set(module, files);
  }

  /** Finds the function at `address`. */
  async resolve(address: Address): Promise<Found | Unreachable> {
    await this.load(address.module);
    return this.resolveNow(address)!;
  }

  /** Imports a module, unless that has been tried. It never rejects. */
  async load(module: string): Promise<void> {
    while (this.#importing && !this.#modules.has(module)) await this.#importing.promise;
    if (this.#modules.has(module)) return;
    const importing = this.#importing = { ...Promise.withResolvers<Imported>(), module };
    void this.#import(module).then(importing.resolve);
    this.#modules.set(module, await importing.promise);
    this.#importing = undefined;
  }

  /** Whether an import is under way. */
  get isImporting(): boolean {
    return this.#importing !== undefined;
  }

  /** Gives up the import that is under way, which will not end by itself. */
  abandon(error: TaskError): void {
    const reason = `a Worker could not import ${displayPath(this.#importing!.module)}: ${heading(error)}`;
    this.#importing!.resolve({ reason, abandoned: true });
  }

  /** The same, or undefined if that would take an import. */
  resolveNow(address: Address): Found | Unreachable | undefined {
    const imported = this.#modules.get(address.module);
    if (!imported) return undefined;
    if ("reason" in imported) return imported;
    if (address.by === "site") return this.#atSite(address);
    if (address.by === "name") {
      const series = longSeries<Definition>(address.source);
      const member = series?.size === address.count && series.byName.get(address.name);
      return member ? { body: member.body } : DIFFERS;
    }
    const body = imported.exports[address.name];
    return typeof body === "function" && fingerprint(body) === address.source
      ? { body: body as Body }
      : NOT_AT_TOP_LEVEL;
  }

  async #import(module: string): Promise<Imported> {
    if (module === BUILT_IN_MODULE) return { exports: await this.#loadBuiltIns() };
    const files = this.#expected.get(module) ?? [];
    this.#expected.delete(module);
    // Before, so that no other code runs here at all, and after, since a file may change in between.
    const outdated = this.#outdated(files);
    if (outdated) return outdated;
    // The main thread has run the top level too, and `setupState` after that.
    const environment = copyEnvironment();
    const imported = await this.#evaluate(module);
    restoreEnvironment(environment);
    for (const [url, text] of files) if (!this.#wasSame.has(url)) this.#wasSame.set(url, sourceText(url) === text);
    return this.#outdated(files) ?? imported;
  }

  #outdated(files: ModuleFiles[1]): Unreachable | undefined {
    const [changed] = files.find(([url, text]) => !(this.#wasSame.get(url) ?? sourceText(url) === text)) ?? [];
    return changed === undefined ? undefined : {
      reason: `${displayPath(changed)} has changed since it was loaded, so a Worker would run other code. ` +
        "Start again to use the new code, or load a file that a task writes with import() inside a later task",
    };
  }

  async #evaluate(module: string): Promise<Imported> {
    try {
      const exports = await importTasks(module, (exports) => {
        // Collecting gives tasks the names of their exports, and methods their classes, as on the main thread.
        addExports(emptyCollection(), exports);
        return exports;
      });
      const uneven = unevenOnceCall();
      if (uneven === undefined) return { exports };
      return {
        reason: `a Worker comes to the once() at ${uneven} less often than the main thread did. ` +
          "Make the module's top level call it the same way every time it runs",
      };
    } catch (thrown) {
      const message = isUsageError(thrown) ? thrown.message.split("\n")[0] : describeImportFailure(thrown).message;
      return { reason: `a Worker could not import ${displayPath(module)}: ${message}` };
    }
  }

  #index(definition: Definition): void {
    const { key } = siteOf(definition);
    const group = this.#sites.get(key) ?? { count: 0, byIdentity: new Map() };
    this.#sites.set(key, group);
    group.count++;
    const source = fingerprint(definition.body);
    for (const alias of new Set([undefined, definition.alias])) {
      const id = identity(source, definition.label, alias);
      if (!group.byIdentity.get(id)?.push(definition)) group.byIdentity.set(id, [definition]);
    }
  }

  #atSite({ key, count, source, label, alias, owner }: Address & { by: "site" }): Found | Unreachable {
    for (const definition of takeImportedDefinitions()) this.#index(definition);
    const group = this.#sites.get(key);
    if (!group) return NOT_AT_TOP_LEVEL;
    let matches = group.byIdentity.get(identity(source, label));
    if (!matches || group.count !== count) return DIFFERS;
    if (matches.length > 1) matches = group.byIdentity.get(identity(source, label, alias));
    if (matches?.length !== 1) return TWINS;

    const [{ body, owners = [] }] = matches;
    if (owner === undefined) return { body };
    const candidates = owners.filter((candidate) => fingerprint(candidate) === owner);
    if (candidates.length === 1) return { body, owner: candidates[0] };
    return { reason: "a Worker cannot find the class or instance of that method. Export it from the same module" };
  }
}
