import { displayPath } from "../../../base/runtime/stack.ts";
import { Declarations, type Declared } from "./bindings.ts";
import { findFunctions, type SourceFunction } from "./function_syntax.ts";
import { type Access, accessAt } from "./member_access.ts";
import { type Range, Tokens } from "./tokens.ts";

/** A variable of a module, at any depth. */
export interface Variable extends Declared {
  readonly module: SourceModule;
  /** The function that declares it. */
  readonly owner: SourceFunction | undefined;
}

/** One mention of a name. */
export interface Use extends Access {
  readonly module: SourceModule;
  readonly at: number;
  readonly name: string;
  /** What the name means in its own module. Undefined for a global, and for `this` in an instance. */
  readonly declared: Variable | undefined;
}

/** A piece of a module. */
export interface Span {
  readonly module: SourceModule;
  readonly range: Range;
}

/** Whether the token at `index` is in `range`. */
export function within(index: number, [from, to]: Range): boolean {
  return index >= from && index < to;
}

/** The functions and variables of one module, and each use of those. */
export class SourceModule {
  readonly url: string;
  readonly tokens: Tokens;
  readonly functions: readonly SourceFunction[];
  /** For each token: the innermost function that it is in. */
  readonly owners: readonly (SourceFunction | undefined)[];
  readonly declarations: Declarations;
  readonly variables: readonly Variable[];
  /** The code that runs only if `import.meta.main` is true. */
  readonly guarded: readonly Range[];
  readonly #byName: Map<string, Variable[]>;
  readonly #byStart: Map<number, SourceFunction>;
  readonly #uses = new Map<number, Use | undefined>();
  #byText: Map<string, number[]> | undefined;

  constructor(url: string, text: string) {
    this.url = url;
    this.tokens = new Tokens(text);
    ({ all: this.functions, owners: this.owners } = findFunctions(this.tokens));
    this.declarations = new Declarations(this.tokens, this.functions, this.owners);
    this.variables = this.declarations.all.map((each) => ({ ...each, module: this, owner: this.owners[each.at] }));
    this.#byName = Map.groupBy(this.variables.toSorted((a, b) => b.scope[0] - a.scope[0]), ({ name }) => name);
    this.#byStart = new Map(this.functions.map((each) => [each.start, each]));
    this.guarded = /import\.meta\.main|require\.main/.test(text) ? this.#findGuarded() : [];
  }

  /** As `tasks.ts:14`. */
  position(index: number): string {
    return `${displayPath(this.url)}:${this.tokens.at(index).line}`;
  }

  /** The variable that `name` means at `index`. */
  variable(name: string, index = 0): Variable | undefined {
    return this.#byName.get(name)?.find(({ scope }) => within(index, scope));
  }

  /** The function that `range` consists of. */
  functionIn(range: Range | undefined): SourceFunction | undefined {
    return range && this.#byStart.get(range[0]);
  }

  /** The function that begins at `index`. */
  functionAt(index: number): SourceFunction | undefined {
    return this.#byStart.get(index);
  }

  /** The use that the token at `index` is, if any. */
  useAt(at: number): Use | undefined {
    const { tokens, declarations: { unused, classBodies } } = this;
    const { kind, text: name, parent } = tokens.at(at);
    if (name === "import" && tokens.spell(at - 2, "(", "await") && tokens.is(at + 4, ")")) return this.#importAt(at);
    if (kind !== "name") return undefined;
    if (this.#uses.has(at)) return this.#uses.get(at);
    const isKey = (tokens.is(at + 1, ":") && tokens.is(at - 1, "{", ",")) ||
      (classBodies.has(parent) && this.owners[at] === this.owners[parent] && tokens.is(at + 1, "=", ":", ";", "?"));
    const use = isKey || unused.has(at) || tokens.is(at - 1, ".", "?.", "function") ? undefined : {
      ...accessAt(tokens, at, unused),
      module: this,
      at,
      name,
      declared: name === "this" ? this.#thisAt(at) : this.variable(name, at),
    };
    this.#uses.set(at, use);
    return use;
  }

  /** `(await import(specifier))` is as good as a variable for that module. */
  #importAt(at: number): Use {
    const imported = { specifier: this.tokens.at(at + 2).text.slice(1, -1), name: "*" };
    const place = { module: this, at, name: imported.specifier };
    const declared = { ...place, scope: [at, at], kind: "value", owner: this.owners[at], imported } as const;
    return { ...accessAt(this.tokens, at + 4, this.declarations.unused), ...place, declared };
  }

  /** The uses of `name`, whatever it means there. */
  usesOf(name: string): Use[] {
    this.#byText ??= Map.groupBy(this.tokens.all.keys(), (index) => this.tokens.at(index).text);
    return this.#byText.get(name)?.flatMap((index) => this.useAt(index) ?? []) ?? [];
  }

  /** The index of the braces of the class or the object whose method the token at `index` is in. */
  holderAt(index: number): number {
    const method = this.#methodAt(index);
    return this.tokens.at(method?.start ?? -1).parent;
  }

  #methodAt(index: number): SourceFunction | undefined {
    let method = this.owners[index];
    while (method?.kind === "arrow" && !this.declarations.classBodies.has(this.tokens.at(method.start).parent)) {
      method = method.outer;
    }
    return method;
  }

  /** In a static method, or one of an object, `this` is as good as a variable. */
  #thisAt(index: number): Variable | undefined {
    const [holder, start] = [this.holderAt(index), this.#methodAt(index)?.start ?? 0];
    const isStatic = this.tokens.is(start - 1, "static") || this.tokens.is(start - 2, "static");
    if (holder < 0 || (this.declarations.classBodies.has(holder) && !isStatic)) return undefined;
    return this.variables.find(({ value, kind }) =>
      kind === "class" ? value![1] === this.tokens.after(holder) : value?.[0] === holder
    );
  }

  /** Whether the token at `index` begins `import.meta.main` or `require.main === module`, or is a constant for one. */
  isMainTest(index: number): boolean {
    const value = this.useAt(index)?.declared?.value;
    const start = value && value[1] === value[0] + 5 ? value[0] : index;
    return this.tokens.spell(start, "import", ".", "meta", ".", "main") ||
      this.tokens.spell(start, "require", ".", "main", "===", "module");
  }

  #findGuarded(): Range[] {
    const { tokens } = this;
    return tokens.all.flatMap(({ parent }, index): Range[] => {
      if (!this.isMainTest(index)) return [];
      const next = tokens.is(index, "import", "require") ? index + 5 : index + 1;
      const isNegated = tokens.is(index - 1, "!");
      if (!tokens.spell(parent - 1, "if", "(")) {
        return !isNegated && tokens.is(next, "&&", "?") ? [[next, tokens.endOf(next)]] : [];
      }
      const body = tokens.after(parent);
      const end = tokens.endOfStatement(body);
      const other = tokens.is(end, ";") ? end + 1 : end;
      const otherEnd = tokens.is(other, "else") ? tokens.endOfStatement(other + 1) : other;
      if (!isNegated) return [[next, end]];
      const returns = tokens.is(body, "return") || tokens.spell(body, "{", "return");
      return [[other, returns ? this.owners[index]?.range[1] ?? otherEnd : otherEnd]];
    });
  }
}
