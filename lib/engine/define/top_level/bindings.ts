import type { SourceFunction } from "./function_syntax.ts";
import type { Range, Tokens } from "./tokens.ts";

/** A name that a text declares. */
export interface Declared {
  readonly name: string;
  readonly at: number;
  /** Where the name means it. */
  readonly scope: Range;
  /** An item is the variable of a `for … of` or `for … in` loop. */
  readonly kind: "value" | "class" | "item" | "parameter";
  /** Its first value; a class's braces; what a loop goes over. */
  readonly value?: Range;
  /** Whether it gets only a part of that value. */
  readonly isPart?: boolean;
  /** For a parameter: which one it is. */
  readonly place?: number;
  readonly imported?: Imported;
}

/** An export of another module. Its name is `*` for the module as a whole. */
export interface Imported {
  readonly specifier: string;
  readonly name: string;
}

/** What a text declares and exports. */
export class Declarations {
  readonly all: Declared[] = [];
  /** By exported name: the name here, or where it comes from. */
  readonly exports: Map<string, string | Imported> = new Map();
  /** The specifiers of `export * from`. */
  readonly passedOn: string[] = [];
  /** The indexes of the tokens that declare a name or spell a type, and so use no variable. */
  readonly unused: Set<number> = new Set();
  /** The indexes of the braces that open a class. */
  readonly classBodies: Set<number> = new Set();
  readonly #tokens: Tokens;

  constructor(tokens: Tokens, functions: readonly SourceFunction[], owners: readonly (SourceFunction | undefined)[]) {
    this.#tokens = tokens;
    for (const found of functions) this.#function(found);
    tokens.all.forEach(({ text }, index) => {
      if (tokens.is(index - 1, ".", "?.") || tokens.is(index + 1, ":", ".")) return;
      const next = tokens.at(index + 1);
      if (text === "const" || text === "let" || (text === "using" && next.kind === "name" && !next.startsLine)) {
        this.#variables(index, this.#blockAround(index));
      } else if (text === "var") this.#variables(index, owners[index]?.range ?? [0, Infinity]);
      else if (text === "class") this.#class(index);
      else if (text === "import" && next.text !== "(") this.#import(index);
      else if (text === "export") this.#export(index);
      else if (text === "catch" && next.text === "(") {
        const scope = [index, tokens.after(tokens.after(index + 1))] as const;
        for (const at of this.#names(index + 2)) this.#add(at, { scope, kind: "value" });
      } else if ((text === "type" || text === "interface") && next.kind === "name" && !next.startsLine) {
        if (tokens.is(index + 2, "=", "{", "extends")) this.#skip(index, tokens.endOf(index));
      }
    });
  }

  #skip(from: number, to: number): number {
    for (let index = from; index < to; index++) this.unused.add(index);
    return to;
  }

  #add(at: number, details: Omit<Declared, "name" | "at">, name: string = this.#tokens.at(at).text): void {
    this.unused.add(at);
    this.all.push({ name, at, ...details });
  }

  #blockAround(index: number): Range {
    const { parent } = this.#tokens.at(index);
    if (parent < 0) return [0, Infinity];
    const end = this.#tokens.after(parent);
    return [parent, this.#tokens.is(parent, "(") ? this.#tokens.endOfStatement(end) : end];
  }

  /** The indexes of the names that the pattern at `index` binds. */
  #names(index: number): number[] {
    const tokens = this.#tokens;
    if (tokens.is(index, "...")) return this.#names(index + 1);
    if (!tokens.is(index, "{", "[")) return tokens.at(index).kind === "name" ? [index] : [];
    this.unused.add(index);
    return tokens.items(index).flatMap(([from]) =>
      this.#names(tokens.is(tokens.after(from), ":") ? tokens.after(from) + 1 : from)
    );
  }

  /** The index after the pattern at `index` and its type. */
  #afterPattern(index: number): number {
    const next = this.#tokens.after(index);
    return this.#tokens.is(next, ":", "?", "!") ? this.#skip(next, this.#tokens.endOf(next, "=", "of")) : next;
  }

  #function({ kind, start, range, parameters }: SourceFunction): void {
    const tokens = this.#tokens;
    parameters.forEach(([from], place) => {
      while (tokens.is(from, "...") || (tokens.at(from).kind === "name" && tokens.at(from + 1).kind === "name")) from++;
      for (const at of this.#names(from)) this.#add(at, { scope: range, kind: "parameter", place });
      if (tokens.is(range[0], "(")) this.#afterPattern(from);
    });
    if (kind === "method") this.unused.add(start);
    if (kind !== "function" || tokens.at(range[0] - 1).kind !== "name") return;
    const value = [start, range[1]] as const;
    const isExpression = tokens.at(start - 1).kind === "mark" && !tokens.is(start - 1, "", ";", "{", "}", ")", "]");
    this.#add(range[0] - 1, { scope: isExpression ? value : this.#blockAround(start), kind: "value", value });
  }

  #variables(keyword: number, scope: Range): void {
    const tokens = this.#tokens;
    for (let index = keyword; index === keyword || tokens.is(index, ",");) {
      const pattern = index + 1;
      const sign = this.#afterPattern(pattern);
      index = tokens.is(sign, "=", "of", "in") ? tokens.endOf(sign + 1) : sign;
      const value = index > sign ? [sign + 1, index] as const : undefined;
      const isLoaded = (tokens.spell(sign + 1, "await", "import", "(") && index === sign + 6) ||
        (tokens.spell(sign + 1, "require", "(") && index === sign + 5);
      for (const at of this.#names(pattern)) {
        const name = at === pattern ? "*" : tokens.at(tokens.is(at - 1, ":") ? at - 2 : at).text;
        const imported = isLoaded ? { specifier: tokens.at(index - 2).text.slice(1, -1), name } : undefined;
        const kind = tokens.is(sign, "of", "in") ? "item" : "value";
        this.#add(at, { scope, kind, value, isPart: at !== pattern, imported });
        if (tokens.is(keyword - 1, "export")) this.exports.set(tokens.at(at).text, tokens.at(at).text);
      }
    }
  }

  #class(keyword: number): void {
    const tokens = this.#tokens;
    let body = keyword;
    while (body < tokens.all.length && !tokens.is(body, "{")) body = tokens.after(body);
    this.classBodies.add(body);
    if (tokens.at(keyword + 1).kind !== "name") return;
    this.#add(keyword + 1, { scope: this.#blockAround(keyword), kind: "class", value: [keyword, tokens.after(body)] });
  }

  /** For each name in the clause of an import or an export: its index, and the name that it has before any `as`. */
  #clause(from: number, to: number): [at: number, name: string][] {
    const tokens = this.#tokens;
    const names: [number, string][] = [];
    for (let index = from; index < to; index++) {
      if (tokens.at(index).kind === "mark" || (index + 1 < to && !tokens.is(index + 1, ",", "}"))) continue;
      const own = tokens.at(index).parent < 0 ? "default" : tokens.at(index).text;
      names.push([index, tokens.is(index - 1, "as") ? tokens.at(index - 2).text : own]);
    }
    this.#skip(from, to + 1);
    return names;
  }

  /** The index of the word `from` in the import or the export at `keyword`, and the specifier after it. */
  #from(keyword: number): [number, string] | undefined {
    const tokens = this.#tokens;
    for (let index = keyword + 1, count = 0; count < 7; index = tokens.after(index), count++) {
      const { kind, text } = tokens.at(index + 1);
      if (tokens.is(index, "from") && kind === "literal") return [index, text.slice(1, -1)];
      if (tokens.at(index).kind !== "name" && !tokens.is(index, "{", "*", ",")) break;
    }
  }

  #import(keyword: number): void {
    const [end = keyword, specifier = ""] = this.#from(keyword) ?? [];
    for (const [at, name] of this.#clause(keyword + 1, end)) {
      this.#add(at, { scope: [0, Infinity], kind: "value", imported: { specifier, name } });
    }
  }

  #export(keyword: number): void {
    const tokens = this.#tokens;
    const [end = tokens.after(keyword + 1), specifier] = this.#from(keyword) ?? [];
    if (specifier !== undefined && end === keyword + 2) this.passedOn.push(specifier);
    else if (tokens.is(keyword + 1, "{", "*")) {
      for (const [at, name] of this.#clause(keyword + 1, end)) {
        this.exports.set(tokens.at(at).text, specifier === undefined ? name : { specifier, name });
      }
    } else {
      let at = keyword + 1;
      while (tokens.is(at, "default", "async", "abstract", "function", "*", "class")) at++;
      const { text, kind } = tokens.at(at);
      const isNamed = kind === "name" && (tokens.is(at - 1, "function", "*", "class") || tokens.endOf(at) === at + 1);
      const isDefault = tokens.is(keyword + 1, "default");
      if (isNamed) this.exports.set(isDefault ? "default" : text, text);
      if (isNamed || !isDefault) return;
      this.exports.set("default", "default");
      this.#add(keyword + 1, { scope: [0, Infinity], kind: "value", value: [keyword + 2, tokens.endOf(keyword + 2)] });
    }
  }
}
