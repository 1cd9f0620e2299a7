import { fileURLToPath } from "node:url";
import { displayPath } from "../../../base/runtime/stack.ts";
import { threadObstacle } from "../../../base/runtime/threads.ts";
import { longSeries } from "../../define/closure_series.ts";
import { countAt, type Definition, fingerprint, type Origin, parseSite, siteOf } from "../../define/definition.ts";
import { codeOf, localImports, mainGuardFor, topLevelFunction, usesMainGuard } from "../../define/source_text.ts";
import { registeredTypes } from "../../values/registered_types.ts";
import type { TopLevelCheck } from "../top_level_check.ts";
import { type Address, NOT_AT_TOP_LEVEL, type Unreachable } from "./address.ts";

/** An address, or why there is none. */
export type Route = Address | Unreachable;

/** `import()` of a loaded module is immediate, unless a cycle makes it wait for the very script that awaits the run. */
const IMPORT_PATIENCE_MS = 1000;

function sameFile(a: string, b: string | undefined): boolean {
  return a === b || (a.startsWith("file:") && !!b?.startsWith("file:") && fileURLToPath(a) === fileURLToPath(b));
}

function ownWorkGuarded(script: string): string {
  return `that script's own work under \`if (${mainGuardFor(script)}) { … }\``;
}

function memo<K, V>(cache: Map<K, V>, key: K, make: (key: K) => V): V {
  if (!cache.has(key)) cache.set(key, make(key));
  return cache.get(key)!;
}

function exportsOfLoaded(url: string): Promise<object> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => resolve({}), IMPORT_PATIENCE_MS);
    import(url).then(resolve, () => resolve({})).finally(() => clearTimeout(timer));
  });
}

/**
 * Works out where a worker can find each function of a run.
 *
 * The first choice is the site where the task was defined, because importing that module repeats whatever prepared the
 * function. The second is an export that is the function itself.
 */
export class AddressBook {
  readonly #entryScript: string | undefined;
  readonly #check: TopLevelCheck | undefined;
  readonly #routes = new Map<Definition, Route | Promise<Route>>();
  readonly #code = new Map<string, string>();
  readonly #importable = new Map<string, boolean>();
  readonly #obstacles = new Map<string, string | undefined>();
  readonly #exports = new Map<string, Promise<object>>();
  #nextId = 0;

  constructor(entryScript: string | undefined, check?: TopLevelCheck) {
    this.#entryScript = entryScript;
    this.#check = check;
  }

  /** The best route to `definition` that has not been rejected. `neighbour` may have been defined in the same file. */
  route(definition: Definition, owner?: object, neighbour?: Definition): Route | Promise<Route> {
    return this.#routes.get(definition) ?? memo(this.#routes, definition, () => {
      if (definition.origin) return this.#checked(definition, this.#byOrigin(definition, definition.origin));
      const route = this.#byName(definition) ?? this.#bySite(definition, owner);
      return "reason" in route ? this.#fallBack(definition, route, neighbour) : this.#checked(definition, route);
    });
  }

  /** Notes that a worker did not find `definition` at the address `id`. */
  reject(definition: Definition, id: number, why: Unreachable, neighbour?: Definition): void {
    const route = this.#routes.get(definition);
    if (!route || !("id" in route) || route.id !== id) return;
    this.#routes.set(definition, route.by !== "export" ? this.#fallBack(definition, why, neighbour) : why);
  }

  /** The registered classes, each with a module that a worker can import to have it too. */
  typeModules(): [name: string, module: string][] {
    return registeredTypes().flatMap(({ name, trace }) => {
      const { frames, topLevel } = parseSite(String(trace.stack));
      const module = frames.findLast(({ awaiting }) => !awaiting)?.module;
      return module && topLevel && this.#mayImport(module) && !this.#lackingPermission(module) ? [[name, module]] : [];
    });
  }

  #checked(definition: Definition, route: Route): Route {
    return ("id" in route && this.#check?.(definition, route.module)) || route;
  }

  #mayImport(module: string): boolean {
    return memo(this.#importable, module, () => !sameFile(module, this.#entryScript) || usesMainGuard(codeOf(module)));
  }

  #lackingPermission(module: string): Unreachable | undefined {
    const reason = memo(this.#obstacles, module, threadObstacle);
    return reason ? { reason } : undefined;
  }

  #byOrigin({ body }: Definition, origin: Origin): Route {
    return this.#lackingPermission(origin.module) ??
      { by: "export", id: this.#nextId++, source: fingerprint(body), ...origin };
  }

  #byName(definition: Definition): Route | undefined {
    const { body, label: name, importedBy: module, owners } = definition;
    if (name === undefined || !module || owners || typeof body !== "function") return undefined;
    const source = fingerprint(body);
    const series = longSeries(source);
    if (series?.byName.get(name) !== definition) return undefined;
    return this.#lackingPermission(module) ??
      { by: "name", id: this.#nextId++, module, source, name, count: series.size };
  }

  #bySite(definition: Definition, owner: object | undefined): Route {
    const site = siteOf(definition);
    const module = definition.importedBy ?? site.frames.at(-1)?.module;
    if (module === undefined) return NOT_AT_TOP_LEVEL;
    const lacking = this.#lackingPermission(module);
    if (lacking) return lacking;
    if (!definition.importedBy) {
      // Bun keeps no trace of who awaits a function, so the top level of an entry script gets the benefit of the doubt.
      if (!site.topLevel && !(sameFile(module, this.#entryScript) && this.#mayImport(module))) return NOT_AT_TOP_LEVEL;
      if (!this.#mayImport(module)) {
        return {
          reason: `a Worker would have to run ${displayPath(module)} again. ` +
            `Put ${ownWorkGuarded(module)}, or move the task to another module`,
        };
      }
    }
    const { body, label, alias } = definition;
    const details = { key: site.key, count: countAt(site), label, alias, owner: owner && fingerprint(owner) };
    return { by: "site", id: this.#nextId++, module, source: fingerprint(body), ...details };
  }

  #fallBack(definition: Definition, why: Unreachable, neighbour: Definition | undefined): Route | Promise<Route> {
    const { body } = definition;
    if (typeof body !== "function" || !body.name || definition.owners) return why;
    const frames = [...siteOf(definition).frames, ...neighbour ? siteOf(neighbour).frames : []];
    const callers = [...new Set(frames.map((frame) => frame.module))];
    if (callers.some((caller) => memo(this.#obstacles, caller, threadObstacle))) return why;
    return this.#findExport(body, callers).then((found) => {
      const route: Route = found
        ? this.#checked(definition, { by: "export", id: this.#nextId++, source: fingerprint(body), ...found })
        : this.#lackingExport(body.name, callers, why) ?? why;
      this.#routes.set(definition, route);
      return route;
    });
  }

  /** The reason for a function that is at a top level, but becomes a task where a Worker does not come. */
  #lackingExport(name: string, callers: string[], why: Unreachable): Unreachable | undefined {
    const module = callers.find((caller) => topLevelFunction(memo(this.#code, caller, codeOf), name) === "private");
    if (!module || why.reason !== NOT_AT_TOP_LEVEL.reason) return undefined;
    const guard = this.#mayImport(module) ? "" : `, and put ${ownWorkGuarded(module)}`;
    return { reason: `its function ${name} is not exported. Export ${name} from ${displayPath(module)}${guard}` };
  }

  async #findExport(body: { name: string }, callers: string[]): Promise<{ module: string; name: string } | undefined> {
    const code = (module: string) => memo(this.#code, module, codeOf);
    for (const caller of callers) {
      for (const { clause, specifier } of localImports(code(caller))) {
        // An import that binds only types may never have been loaded, so only those that can hold the function count.
        if (clause.startsWith("{") && !clause.split(/[^\w$]+/).includes(body.name)) continue;
        const module = new URL(specifier, caller).href;
        if (sameFile(module, this.#entryScript)) continue;
        const exported = Object.entries(await memo(this.#exports, module, exportsOfLoaded));
        const name = exported.find(([, value]) => value === body)?.[0];
        if (name !== undefined) return { module, name };
      }
    }
    // A caller may still be running, and then cannot be imported here. Its text has to do, and the worker's check.
    const [module, ...others] = callers.filter((caller) => topLevelFunction(code(caller), body.name) === "exported");
    return module && others.length === 0 && this.#mayImport(module) ? { module, name: body.name } : undefined;
  }
}
