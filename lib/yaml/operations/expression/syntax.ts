import { preview, quote } from "../../../base/wording.ts";
import { isOffLimits } from "../python/attributes.ts";
import { ExpressionError } from "../python/exceptions.ts";
import { Jsep, type JsepParser } from "./jsep_parser.ts";

const MAX_LENGTH = 10_000;
const MAX_NESTING = 100;

/** An operator and the operand to its right. */
export interface Step {
  readonly operator: string;
  readonly operand: Node;
  readonly offset: number;
}

/** A part of an expression. A row of operators is one node, so only nesting makes the tree deep. */
export type Node =
  & { readonly offset: number }
  & (
    | { readonly kind: "literal"; readonly value: unknown }
    | { readonly kind: "name"; readonly name: string }
    | { readonly kind: "list" | "set" | "dict" | "and" | "or"; readonly items: readonly Node[] }
    | { readonly kind: "unary"; readonly operator: string; readonly operand: Node }
    | { readonly kind: "arithmetic" | "comparison"; readonly first: Node; readonly steps: readonly Step[] }
    | { readonly kind: "conditional"; readonly test: Node; readonly chosen: Node; readonly otherwise: Node }
    | { readonly kind: "attribute"; readonly owner: Node; readonly name: string }
    | { readonly kind: "item"; readonly owner: Node; readonly keys: readonly Key[] }
    | {
      readonly kind: "call";
      readonly callee: Node;
      readonly args: readonly Node[];
      readonly keywords: ReadonlyMap<string, Node>;
    }
  );

/** What stands between square brackets and commas: a value, or the bounds of a slice. */
export type Key = Node | { readonly kind: "bounds"; readonly bounds: readonly (Node | undefined)[] };

/** A name, and how it is used: as a value, called, or as the `key=` of a call. */
export interface Mention {
  readonly name: string;
  readonly offset: number;
  use: "value" | "call" | "key";
}

/** A parameter of a lambda. */
export interface Parameter {
  readonly name: string;
  readonly otherwise: Node | undefined;
}

/** An expression that was read. Only a lambda has parameters. */
export interface Syntax {
  readonly parameters: readonly Parameter[];
  readonly body: Node;
  readonly mentions: readonly Mention[];
}

/** What jsep builds from the operands that it is handed. */
type Tree = { readonly operand: Node; readonly operatorAt: number } | { operator: string; left: Tree; right: Tree };

const PRECEDENCE = {
  "|": 1,
  "^": 2,
  "&": 3,
  "<<": 4,
  ">>": 4,
  "+": 5,
  "-": 5,
  "*": 6,
  "/": 6,
  "//": 6,
  "%": 6,
  "@": 6,
};
const LITERALS = new Map<string, unknown>([["True", true], ["False", false], ["None", null]]);
const RESERVED = new Set(["and", "or", "not", "in", "is", "if", "else", "for", "lambda"]);
const ESCAPES = new Map([..."\\'\"abfnrtv\n"].map((letter, at) => [letter, "\\'\"\x07\b\f\n\r\t\v"[at] ?? ""]));
const HINTS = new Map([
  ["&&", '. Write "and"'],
  ["||", '. Write "or"'],
  ["!", '. Write "not"'],
  ["=", '. Write "==" to compare'],
  ["?", '. Write "a if condition else b"'],
  ["for", ". Comprehensions are not supported"],
  ["lambda", ". A lambda cannot be part of an expression"],
]);

/**
 * Reads Python's grammar with a jsep parser. jsep scans names, numbers and strings and ranks the binary operators. What
 * JavaScript lacks or binds differently is read here: `**` against signs, words as operators, chains, slices, keywords.
 */
class Reader {
  readonly mentions: Mention[] = [];
  readonly #parser: JsepParser;
  #depth = 0;
  #operatorAt = 0;

  constructor(parser: JsepParser) {
    this.#parser = parser;
    const readOperator = parser.gobbleBinaryOp.bind(parser);
    // Plugins that other code has registered with jsep must have no say.
    parser.runHook = (_, node) => node;
    parser.throwError = (problem) => this.#fail(problem.replace(/ after ".*| \(.*/s, "").slice(0, 80));
    parser.gobbleBinaryOp = () => {
      this.#operatorAt = this.#here();
      return !this.#sees(/&&|\|\|/y) && readOperator();
    };
    parser.gobbleToken = (): Tree => ({ operatorAt: this.#operatorAt, operand: this.#signed() });
  }

  #fail(problem: string, offset: number = this.#parser.index, hint?: string): never {
    throw new ExpressionError(problem, Math.min(offset, this.#parser.expr.length), hint);
  }

  #unexpected(expected: string): never {
    const found = this.#sees(/&&|\|\||\p{ID_Continue}+|./suy);
    const shown = found === undefined ? "the end" : preview(found);
    this.#fail(`Expected ${expected} but found ${shown}`, this.#here(), HINTS.get(found ?? ""));
  }

  #here(): number {
    this.#parser.gobbleSpaces();
    return this.#parser.index;
  }

  #sees(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#here();
    return pattern.exec(this.#parser.expr)?.[0];
  }

  #match(pattern: RegExp): string | undefined {
    const found = this.#sees(pattern);
    this.#parser.index += found?.length ?? 0;
    return found;
  }

  /** Passes over a word or a mark, if it comes next. */
  #take(token: string): boolean {
    const found = /^\w/.test(token)
      ? this.#sees(/\p{ID_Continue}+/uy) === token
      : this.#parser.expr.startsWith(token, this.#here());
    if (found) this.#parser.index += token.length;
    return found;
  }

  #expect(token: string): void {
    if (!this.#take(token)) this.#unexpected(quote(token));
  }

  #descend(): void {
    if (++this.#depth > MAX_NESTING) this.#fail(`The expression is nested more than ${MAX_NESTING} levels deep`);
  }

  #nested<T>(read: () => T): T {
    const depth = this.#depth;
    this.#descend();
    const result = read();
    this.#depth = depth;
    return result;
  }

  /** Reads entries with commas between them, up to and including `end`. */
  #separated(end: string, read: () => void): void {
    while (!this.#take(end)) {
      read();
      if (this.#take(end)) return;
      if (!this.#take(",")) this.#unexpected(`"," or ${quote(end)}`);
    }
  }

  #name(expected: string): string {
    const word = this.#sees(/[\p{ID_Start}_]\p{ID_Continue}*/uy);
    if (word === undefined || RESERVED.has(word)) this.#unexpected(expected);
    const offset = this.#parser.index;
    // jsep takes "$" and everything beyond ASCII for a letter.
    if (this.#parser.gobbleIdentifier().name !== word) this.#parser.index = offset + word.length;
    return word;
  }

  /** `lambda x, y=1:`. */
  parameters(): Parameter[] {
    const parameters: Parameter[] = [];
    this.#expect("lambda");
    this.#separated(":", () => {
      const [offset, name] = [this.#here(), this.#name("a parameter")];
      if (LITERALS.has(name)) this.#fail(`${quote(name)} cannot be a parameter`, offset);
      if (parameters.some((other) => other.name === name)) this.#fail(`A second parameter ${quote(name)}`, offset);
      const otherwise = this.#take("=") ? this.#expression() : undefined;
      if (!otherwise && parameters.at(-1)?.otherwise) {
        this.#fail(`The parameter ${quote(name)} needs a default`, offset);
      }
      parameters.push({ name, otherwise });
    });
    return parameters;
  }

  /** The rest of the text. Commas make a tuple of it, if `tuple` allows them. */
  body(tuple: boolean): Node {
    const items = [this.#expression()];
    let commas = false;
    while (tuple && this.#take(",")) {
      commas = true;
      if (this.#sees(/./sy)) items.push(this.#expression());
    }
    if (this.#sees(/./sy)) this.#unexpected("an operator");
    return commas ? { kind: "list", items, offset: items[0].offset } : items[0];
  }

  #expression(): Node {
    return this.#nested(() => {
      const chosen = this.#logic("or");
      const offset = this.#here();
      if (!this.#take("if")) return chosen;
      const test = this.#logic("or");
      this.#expect("else");
      return { kind: "conditional", test, chosen, otherwise: this.#expression(), offset };
    });
  }

  #logic(kind: "and" | "or"): Node {
    const items: Node[] = [];
    do items.push(kind === "or" ? this.#logic("and") : this.#negation()); while (this.#take(kind));
    return items.length === 1 ? items[0] : { kind, items, offset: items[0].offset };
  }

  #negation(): Node {
    const offset = this.#here();
    if (!this.#take("not")) return this.#comparison();
    return { kind: "unary", operator: "not", operand: this.#nested(() => this.#negation()), offset };
  }

  #comparison(): Node {
    const first = this.#arithmetic();
    const steps: Step[] = [];
    for (;;) {
      const offset = this.#here();
      const found = this.#match(/[=!<>]=|[<>]|(not\s+in|in|is\s+not|is)(?!\p{ID_Continue})/uy);
      if (!found) return steps.length === 0 ? first : { kind: "comparison", first, steps, offset: first.offset };
      steps.push({ operator: found.replace(/\s+/, " "), operand: this.#arithmetic(), offset });
    }
  }

  #arithmetic(): Node {
    const flatten = (tree: Tree): { operand: Node; operatorAt: number } => {
      const steps: Step[] = [];
      for (; "operator" in tree; tree = tree.left) {
        const { operand, operatorAt } = flatten(tree.right);
        steps.push({ operator: tree.operator, operand, offset: operatorAt });
      }
      if (steps.length === 0) return tree;
      const { operand: first, operatorAt } = tree;
      return { operand: { kind: "arithmetic", first, steps: steps.reverse(), offset: first.offset }, operatorAt };
    };
    return flatten(this.#parser.gobbleBinaryExpression() as Tree).operand;
  }

  /** A power binds more tightly than a sign on its left, and less tightly than one on its right. */
  #signed(): Node {
    const offset = this.#here();
    const operator = this.#match(/[-+~]/y);
    if (operator) return { kind: "unary", operator, operand: this.#nested(() => this.#signed()), offset };
    const first = this.#postfixed();
    const powerAt = this.#here();
    if (!this.#take("**")) return first;
    const step = { operator: "**", operand: this.#nested(() => this.#signed()), offset: powerAt };
    return { kind: "arithmetic", first, steps: [step], offset };
  }

  #postfixed(): Node {
    const depth = this.#depth;
    let node = this.#atom();
    for (let mark; (mark = this.#match(/[.([]/y)); this.#descend()) {
      const offset = this.#parser.index - 1;
      node = mark === "." ? this.#attribute(node) : mark === "(" ? this.#call(node) : this.#subscript(node, offset);
    }
    this.#depth = depth;
    return node;
  }

  #attribute(owner: Node): Node {
    const [offset, name] = [this.#here(), this.#name("the name of an attribute")];
    if (isOffLimits(name)) this.#fail(`The attribute ${quote(name)} is off limits`, offset);
    return { kind: "attribute", owner, name, offset };
  }

  #call(callee: Node): Node {
    const args: Node[] = [];
    const keywords = new Map<string, Node>();
    if (callee.kind === "name") this.mentions.at(-1)!.use = "call";
    this.#separated(")", () => {
      const offset = this.#here();
      if (!this.#sees(/[\p{ID_Start}_]\p{ID_Continue}*\s*=(?!=)/uy)) {
        args.push(this.#expression());
        if (keywords.size > 0) this.#fail("A positional argument follows a keyword argument", offset);
        return;
      }
      const name = this.#name("a keyword");
      if (keywords.has(name)) this.#fail(`A second keyword argument ${quote(name)}`, offset);
      this.#expect("=");
      const value = this.#expression();
      if (name === "key" && value.kind === "name") this.mentions.at(-1)!.use = "key";
      keywords.set(name, value);
    });
    return { kind: "call", callee, args, keywords, offset: callee.offset };
  }

  /** An index, or the bounds of a slice. */
  #key(): Key {
    const bounds: (Node | undefined)[] = [];
    do bounds.push(this.#sees(/[:,\]]/y) ? undefined : this.#expression()); while (
      bounds.length < 3 && this.#take(":")
    );
    return bounds.length === 1 ? bounds[0] ?? this.#unexpected("an index") : { kind: "bounds", bounds };
  }

  #subscript(owner: Node, offset: number): Node {
    const keys = [this.#key()];
    while (this.#take(",")) keys.push(this.#key());
    this.#expect("]");
    return { kind: "item", owner, keys, offset };
  }

  #atom(): Node {
    const offset = this.#here();
    if (this.#sees(/\.?\d/y)) return { kind: "literal", value: this.#number(), offset };
    if (this.#sees(/["']/y)) return { kind: "literal", value: this.#string(), offset };
    const bracket = this.#match(/[([{]/y);
    if (bracket) return bracket === "{" ? this.#braces(offset) : this.#sequence(bracket === "(" ? ")" : "]", offset);
    const name = this.#name("a value");
    if (LITERALS.has(name)) return { kind: "literal", value: LITERALS.get(name), offset };
    this.mentions.push({ name, offset, use: "value" });
    return { kind: "name", name, offset };
  }

  #sequence(end: string, offset: number): Node {
    const items: Node[] = [];
    let commas = false;
    this.#separated(end, () => {
      items.push(this.#expression());
      commas ||= this.#sees(/,/y) !== undefined;
    });
    return end === ")" && items.length === 1 && !commas ? items[0] : { kind: "list", items, offset };
  }

  /** A set, or a dict as a list of pairs. */
  #braces(offset: number): Node {
    const items: Node[] = [];
    let isDict = true;
    this.#separated("}", () => {
      const key = this.#expression();
      if (items.length === 0) isDict = this.#sees(/:/y) !== undefined;
      if (isDict) this.#expect(":");
      items.push(isDict ? { kind: "list", items: [key, this.#expression()], offset: key.offset } : key);
    });
    return { kind: isDict ? "dict" : "set", items, offset };
  }

  #number(): number {
    if (this.#sees(/0[0_]*[1-9][\d_]*(?![\d_.eE])/y)) this.#fail("A whole number cannot start with 0");
    const unusual = this.#match(
      /0x(_?[\da-f])+|0o(_?[0-7])+|0b(_?[01])+|(?=[\d.]*(e[-+]?\d+)?_)(\d(_?\d)*(\.(\d(_?\d)*)?)?|\.\d(_?\d)*)(e[-+]?\d(_?\d)*)?/iy,
    );
    if (unusual) return Number(unusual.replaceAll("_", ""));
    const unit = this.#sees(/(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?(?![\d.]|e[-+]?\d)(?=\p{ID_Start})/iuy);
    if (unit) this.#fail("A name directly follows a number", this.#here() + unit.length, '. Write "*" to multiply');
    return this.#parser.gobbleNumericLiteral().value;
  }

  #string(): string {
    const offset = this.#here();
    const escape = /\\(?:([0-7]{1,3})|(x\p{AHex}{2}|u\p{AHex}{4}|U\p{AHex}{8})|(.))/gsu;
    return this.#parser.gobbleStringLiteral().raw.slice(1, -1).replace(escape, (match, octal, hex, letter, at) => {
      if (letter && !"xuUN".includes(letter)) return ESCAPES.get(letter) ?? match;
      const code = octal ? parseInt(octal, 8) : parseInt(hex?.slice(1), 16);
      return code <= 0x10ffff ? String.fromCodePoint(code) : this.#fail("A malformed escape", offset + 1 + at);
    });
  }
}

/**
 * Reads the text of an expression or of a lambda.
 *
 * @throws {ExpressionError} If it is not valid or is over a limit.
 */
export function readSyntax(text: string, form: "expression" | "lambda"): Syntax {
  if (text.length > MAX_LENGTH) {
    throw new ExpressionError(`The expression passes the limit of ${MAX_LENGTH} characters`, MAX_LENGTH);
  }
  // jsep keeps its operators in one table for the whole thread, which is borrowed for the length of this call.
  const { binary_ops, max_binop_len, right_associative } = Jsep;
  Object.assign(Jsep, { binary_ops: PRECEDENCE, max_binop_len: 2, right_associative: new Set() });
  try {
    const reader = new Reader(new Jsep(text));
    const parameters = form === "lambda" ? reader.parameters() : [];
    return { parameters, body: reader.body(form === "expression"), mentions: reader.mentions };
  } finally {
    Object.assign(Jsep, { binary_ops, max_binop_len, right_associative });
  }
}
