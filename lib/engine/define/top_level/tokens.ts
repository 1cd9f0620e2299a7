// This folder reads TypeScript just well enough to tell which variables a function uses. It builds no syntax tree, and
// never refuses a text: the runtime has accepted that already.

/** A word, a literal or a mark of punctuation. */
export interface Token {
  readonly text: string;
  readonly kind: "name" | "keyword" | "literal" | "mark";
  readonly line: number;
  readonly startsLine: boolean;
  /** The index of the bracket that it is inside, or -1. */
  readonly parent: number;
  /** For a bracket the index of its partner, and else its own. */
  pair: number;
}

/** The tokens from one index up to, and without, another. */
export type Range = readonly [from: number, to: number];

const KEYWORDS = new Set(
  ("await break case catch class const continue default delete do else export extends finally for function if import " +
    "in instanceof let new of return switch throw try typeof var void while yield").split(" "),
);
const CONSTANTS = new Set(["true", "false", "null", "undefined"]);

const SPACE = /(?:\s+|\/\/.*|\/\*[^]*?\*\/|^#!.*)*/y;
const WORD = /#?[A-Za-z_$\u0080-\uffff][\w$\u0080-\uffff]*/y;
const LITERAL = /\d[\w.]*|"(?:\\[^]|[^"\\\n])*"|'(?:\\[^]|[^'\\\n])*'/y;
const REGEXP = /\/(?:\\.|\[(?:\\.|[^\]\\\n])*\]|[^/\\\n[])+\/\w*/y;
const TEMPLATE = /(?:\\[^]|\$(?!\{)|[^`\\$])*`?/y;
const MARK = /\$\{|=>|\.\.\.|\?\.(?!\d)|\+\+|--|[=!]==?|(?:\*\*|<<|>>>?|&&|\|\||\?\?|[-+*/%&|^<>])=?|[^]/y;

const NOTHING: Token = { text: "", kind: "mark", line: 0, startsLine: true, parent: -1, pair: -1 };

/** The length of the type arguments at the start of `text`, or 0 if its `<` compares. */
function typeArgumentsIn(text: string): number {
  let [angles, brackets] = [0, 0];
  for (const { 0: mark, index } of text.matchAll(/=>|&&|\|\||[<>()[\]{};]/g)) {
    if ("([{".includes(mark)) brackets++;
    else if (")]}".includes(mark)) brackets--;
    else if (mark === "<") angles++;
    else if (mark === ">" && --angles === 0) return brackets === 0 && !/[\w$]/.test(text[index + 1]) ? index + 1 : 0;
    if (brackets < 0 || mark === "&&" || mark === "||" || (mark === ";" && brackets === 0)) break;
  }
  return 0;
}

/** The tokens of a text, without comments and type arguments. */
export class Tokens {
  readonly all: Token[] = [];

  constructor(text: string) {
    const open: number[] = [];
    let [position, line, lastLine, lineEnd] = [0, 1, 0, text.indexOf("\n")];
    const take = (pattern: RegExp) => {
      pattern.lastIndex = position;
      return pattern.test(text) ? text.slice(position, position = pattern.lastIndex) : "";
    };
    const countLines = () => {
      for (; lineEnd >= 0 && lineEnd < position; lineEnd = text.indexOf("\n", lineEnd + 1)) line++;
    };
    const add = (text: string, kind: Token["kind"]) => {
      const index = this.all.length;
      const pair = kind === "mark" && ")]}".includes(text) ? open.pop() ?? index : index;
      this.all.push({ text, kind, line, startsLine: line > lastLine, parent: open.at(-1) ?? -1, pair });
      this.all[pair].pair = index;
      if (kind === "mark" && /[([{]/.test(text)) open.push(index);
      countLines();
      lastLine = line;
    };

    for (let found; take(SPACE), countLines(), position < text.length;) {
      const last = this.all.length - 1;
      if ((found = take(WORD))) {
        const isMember = this.is(last, ".", "?.");
        add(found, isMember ? "name" : KEYWORDS.has(found) ? "keyword" : CONSTANTS.has(found) ? "literal" : "name");
      } else if ((found = take(LITERAL) || (text[position] === "/" && !this.endsValue(last) && take(REGEXP)))) {
        add(found, "literal");
      } else if (/^<[^ =<]/.test(text.substr(position, 2)) && (found = typeArgumentsIn(text.substr(position, 400)))) {
        position += found;
      } else {
        const mark = take(MARK);
        if (mark !== "`") add(mark, "mark");
        if (mark !== "`" && !(mark === "}" && this.is(this.at(last + 1).pair, "${"))) continue;
        const piece = take(TEMPLATE);
        add("`" + piece, "literal");
        if (text.startsWith("${", position) && !/(^|[^\\])(\\\\)*`$/.test(piece)) add(take(MARK), "mark");
      }
    }
  }

  /** The token at `index`. Outside the text it is an empty one. */
  at(index: number): Token {
    return this.all[index] ?? NOTHING;
  }

  /** Whether the token at `index` is one of `texts`. */
  is(index: number, ...texts: string[]): boolean {
    return texts.includes(this.at(index).text);
  }

  /** Whether the tokens from `index` on are `texts`. */
  spell(index: number, ...texts: string[]): boolean {
    return texts.every((text, place) => this.at(index + place).text === text);
  }

  /** The index after the token at `index`, and after all that it encloses. */
  after(index: number): number {
    return Math.max(index, this.at(index).pair) + 1;
  }

  /** Whether a value can end with the token at `index`. */
  endsValue(index: number): boolean {
    const { kind, text } = this.at(index);
    if (text === "!") return !this.at(index).startsLine && this.endsValue(index - 1);
    return kind === "name" || kind === "literal" || this.is(index, ")", "]", "}", "++", "--");
  }

  /** The index at which the expression or the type that begins at `from` has ended, or has come to one of `stops`. */
  endOf(from: number, ...stops: string[]): number {
    let index = from;
    for (; index < this.all.length && !this.is(index, ",", ";", ")", "]", "}", ...stops); index = this.after(index)) {
      const { startsLine, kind } = this.at(index);
      const goesOn = kind === "mark" ? !this.is(index, "@", "++", "--") : this.is(index, "in", "instanceof");
      if (index > from && startsLine && !goesOn && (this.endsValue(index - 1) || this.is(index - 1, "void"))) break;
    }
    return index;
  }

  /** The index after the statement or the block that begins at `from`. */
  endOfStatement(from: number): number {
    if (this.is(from, "{")) return this.after(from);
    const head = this.is(from + 1, "await") ? from + 2 : from + 1;
    return this.is(from, "if", "for", "while") ? this.endOfStatement(this.after(head)) : this.endOf(from);
  }

  /** Where the chain of members and calls begins that has the token at `index` as a part. */
  startOfChain(index: number): number {
    for (;; index--) {
      if (this.is(index, ")", "]")) index = this.at(index).pair;
      const isJoined = this.is(index, "(", "[", ".", "?.", "!")
        ? this.endsValue(index - 1)
        : this.is(index - 1, ".", "?.");
      if (!isJoined) return this.is(index - 1, "new") ? index - 1 : index;
    }
  }

  /** What the commas separate inside the bracket at `open`. */
  items(open: number): Range[] {
    const items: Range[] = [];
    const close = this.at(open).pair;
    for (let from = open + 1, index = from; from < close; index = this.after(index)) {
      if (index < close && !this.is(index, ",")) continue;
      items.push([from, index]);
      from = index + 1;
    }
    return items;
  }
}
