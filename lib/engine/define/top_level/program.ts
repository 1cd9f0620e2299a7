import { fingerprint } from "../definition.ts";
import { loadedModules } from "../loaded_code.ts";
import { localImport } from "../module_graph.ts";
import type { Imported } from "./bindings.ts";
import type { SourceFunction } from "./function_syntax.ts";
import type { Path } from "./member_access.ts";
import { SourceModule, type Span, type Use, type Variable } from "./source_module.ts";
import { type Range, Tokens } from "./tokens.ts";

/** A line of a module, as a stack has it. */
export interface Line {
  readonly module: string;
  readonly line: number;
}

/** A value that the local modules do not declare: a global, or the export of a package. */
export interface Foreign {
  readonly name: string;
  readonly module?: undefined;
}

/** What a use leads to, through any imports. */
export interface Target {
  readonly variable: Variable | Foreign;
  /** How many keys of the use's path only led through modules. */
  readonly skipped: number;
}

/** The calls whose arguments are tasks and their options, which do not run where they stand. */
const DEFINES_TASKS = new Set(["stage", "mark", "register", "compose", "registerOperation"]);

/** Whether one of `lines` is in `span`. */
export function touches({ module, range: [from, to] }: Span, lines: readonly Line[]): boolean {
  const [first, last] = [module.tokens.at(from).line, module.tokens.at(to - 1).line];
  return lines.some(({ module: url, line }) => url === module.url && line >= first && line <= last);
}

/** The name of the function of tdrun that is called at `index`, if it is `once` or defines tasks. */
export function libraryCallAt(module: SourceModule, index: number): string | undefined {
  const { tokens } = module;
  if (!tokens.is(index + 1, "(") || tokens.at(index).kind !== "name" || module.functionAt(index)) return undefined;
  const isMember = tokens.is(index - 1, ".");
  const declared = module.useAt(isMember ? index - 2 : index)?.declared;
  const name = (!isMember && declared?.imported?.name) || tokens.at(index).text;
  if (name === "register") return isMember ? name : undefined;
  // Other things go by these names too: `once` of node:events, `performance.mark`.
  const isOurs = /tdrun|\/mod\.[jt]s$/.test(declared?.imported?.specifier ?? "");
  return isOurs && (name === "once" || DEFINES_TASKS.has(name)) ? name : undefined;
}

function namesIn({ all }: Tokens, [from, to]: Range, kind = "name"): Set<string> {
  // A transpiler chooses its own quotes.
  return new Set(
    all.slice(from, to).filter((token) => token.kind === kind).map(({ text }) => text.replace(/["']/g, "")),
  );
}

function assigns({ all }: Tokens, [from, to]: Range): boolean {
  return all.slice(from, to).some(({ text }) => text === "=");
}

/** The local modules of a program, as they were loaded. Each is read when it is first needed. */
export class Program {
  readonly #texts = new Map<string, string>();
  readonly #modules = new Map<string, SourceModule>();
  readonly #foreign = new Map<string, Foreign>();
  readonly #names = new Map<SourceFunction, Set<string>>();

  /** The URLs of `roots` and of the modules that importing them loads. */
  load(roots: readonly string[]): string[] {
    const found = loadedModules(roots, { eagerOnly: true });
    for (const [url, { now, loaded = now }] of found) this.#texts.set(url, url.endsWith(".json") ? "" : loaded.text);
    return [...found.keys()];
  }

  /** The module at `url`. One that cannot be read is empty. */
  module(url: string): SourceModule {
    if (!this.#texts.has(url)) this.load([url]);
    if (!this.#modules.has(url)) this.#modules.set(url, new SourceModule(url, this.#texts.get(url) ?? ""));
    return this.#modules.get(url)!;
  }

  /** The modules whose text has `word`. */
  modulesWith(word: string): SourceModule[] {
    return [...this.#texts].filter(([, text]) => text.includes(word)).map(([url]) => this.module(url));
  }

  #foreignNamed(key: string, name: string): Foreign {
    return this.#foreign.get(key) ?? this.#foreign.set(key, { name }).get(key)!;
  }

  /** What a use means. Undefined for `this` in an instance. */
  targetOf({ declared, name, path, method }: Use): Target | undefined {
    if (declared) return this.#follow(declared, method === undefined ? path : [...path, method], 0);
    if (name === "this") return undefined;
    return { variable: this.#foreignNamed(name, name), skipped: 0 };
  }

  #follow(variable: Variable, keys: Path, skipped: number): Target | undefined {
    const { imported, module, name } = variable;
    return imported ? this.#imported(module, imported, name, keys, skipped, new Set()) : { variable, skipped };
  }

  #imported(
    from: SourceModule,
    { specifier, name }: Imported,
    alias: string,
    keys: Path,
    skipped: number,
    seen: Set<string>,
  ): Target | undefined {
    const url = localImport(from.url, specifier);
    if (url === undefined || url.endsWith(".json")) {
      const isWhole = name === "*" || name === "default";
      const key = `${url ?? specifier.replace(/^node:/, "")}${isWhole ? "" : `.${name}`}`;
      return { variable: this.#foreignNamed(key, key.startsWith("process") ? key : isWhole ? alias : name), skipped };
    }
    if (name === "*") name = keys[skipped++];
    if (name === undefined || seen.has(`${url} ${name}`)) return undefined;
    seen.add(`${url} ${name}`);
    const module = this.module(url);
    const exported = module.declarations.exports.get(name);
    const variable = typeof exported === "string" ? module.variable(exported) : undefined;
    if (variable && !variable.imported) return { variable, skipped };
    const further = variable?.imported ?? (typeof exported === "object" ? exported : undefined);
    const candidates = further ? [further] : module.declarations.passedOn.map((specifier) => ({ specifier, name }));
    const targets = candidates.flatMap((each) => this.#imported(module, each, alias, keys, skipped, seen) ?? []);
    return targets.find(({ variable }) => variable.module) ?? targets[0];
  }

  /** The uses of a variable under its own name, in all modules. */
  usesOf(variable: Variable): Use[] {
    const modules = variable.owner ? [variable.module] : this.modulesWith(variable.name);
    return modules.flatMap((module) => module.usesOf(variable.name))
      .filter((use) => this.targetOf(use)?.variable === variable);
  }

  /**
   * Where the code of a task is written. For an instance that includes its class, which may fill in an inherited `run`.
   */
  find(body: object, lines: readonly Line[]): Span[] {
    if (typeof body === "function") return this.#findFunction(body, lines);
    const name = body.constructor?.name;
    const classes = this.modulesWith(`class ${name}`).flatMap(({ variables }) =>
      variables.filter((variable) => variable.kind === "class" && variable.name === name)
    );
    const run = this.#findFunction((body as { run: () => unknown }).run, lines);
    return [...run, ...classes.map(({ module, value }) => ({ module, range: value! }))];
  }

  /**
   * Where a function is written. Its own text has been transpiled, and a stack may lack the line that made it. So it is
   * the smallest one that has all its names, and among those one that the `lines` of its stack point to.
   */
  #findFunction(fn: { readonly name: string }, lines: readonly Line[]): Span[] {
    const own = new Tokens(fingerprint(fn));
    const [names, literals] = ["name", "literal"].map((kind) => [...namesIn(own, [0, Infinity], kind)]);
    const wanted = names.filter((name) => name !== "async" && name !== fn.name);
    if (wanted.length === 0) return [];
    const callers = [...new Set(lines.map(({ module }) => this.module(module)))];
    const hasAll = (text: string) => wanted.every((name) => text.includes(name));
    const others = [...this.#texts].filter(([, text]) => hasAll(text)).map(([url]) => this.module(url));

    const candidates = [...new Set([...callers, ...others])].flatMap((module) =>
      module.functions.map((each) => {
        if (!this.#names.has(each)) this.#names.set(each, namesIn(module.tokens, each.range));
        const has = this.#names.get(each)!;
        return { module, each, share: wanted.filter((name) => has.has(name)).length / wanted.length };
      })
    );
    const most = candidates.reduce((most, { share }) => Math.max(most, share), 0);
    // A function of a package, or a bound one: all that can be known of it is in the call that made the task.
    if (most < 0.6) return lines.slice(0, 1).flatMap((line) => this.#argumentsAt(line));
    let best = candidates.filter(({ share }) => share === most);
    const outers = new Set(best.flatMap(({ each }) => each.outer ?? []));
    const prefer = (score: (candidate: typeof best[number]) => number | boolean) => {
      const scores = best.map((candidate) => Number(score(candidate)));
      const top = Math.max(...scores);
      best = best.filter((_, place) => scores[place] === top);
    };
    prefer(({ each }) => !outers.has(each) || each.name === fn.name);
    prefer(({ each }) => (each.name ?? "") === fn.name);
    prefer(({ module, each }) => {
      const has = namesIn(module.tokens, each.range, "literal");
      return literals.filter((literal) => has.has(literal)).length;
    });
    const isAt = (some: readonly Line[]) => ({ module, each: { start } }: typeof best[number]) => {
      const { parent } = module.tokens.at(start);
      return touches({ module, range: [module.tokens.is(parent, "(") ? parent : start, start + 1] }, some);
    };
    prefer(isAt(lines.slice(0, 1)));
    prefer(isAt(lines));
    // Bun leaves the line of a factory out if that ends with the call.
    prefer(({ module, each: { outer } }) =>
      module.usesOf(outer?.name ?? "").some(({ at }) => touches({ module, range: [at, at + 1] }, lines))
    );
    prefer(({ each }) => -this.#names.get(each)!.size);
    prefer(({ module, each }) => assigns(module.tokens, each.range) === assigns(own, [0, Infinity]));
    return best.map(({ module, each }) => ({ module, range: each.range }));
  }

  #argumentsAt({ module: url, line }: Line): Span[] {
    const module = this.module(url);
    return module.tokens.all.flatMap((token, index) => {
      const call = token.line === line ? libraryCallAt(module, index) : undefined;
      const range = call && module.tokens.items(index + 1).at(call === "register" ? 0 : -1);
      return range ? [{ module, range }] : [];
    });
  }
}
