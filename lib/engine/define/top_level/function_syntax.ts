import type { Range, Tokens } from "./tokens.ts";

/** A function, a method or an arrow function in a text. */
export interface SourceFunction {
  /** Its own name, or that of the variable or the key that it is given to. */
  readonly name: string | undefined;
  /** Where it begins, with its keywords. A method begins at its name. */
  readonly start: number;
  /** From its parameters to its end. */
  readonly range: Range;
  readonly parameters: readonly Range[];
  readonly kind: "function" | "method" | "arrow";
  /** The function that it is inside. */
  outer: SourceFunction | undefined;
}

/** The index of the parameters of the arrow at `arrow`, which a return type may stand between. */
function parametersBefore(tokens: Tokens, arrow: number): number {
  for (let index = arrow - 1; index >= 0; index = Math.min(index, tokens.at(index).pair) - 1) {
    if (tokens.spell(index - 1, ")", ":")) {
      const open = tokens.at(index - 1).pair;
      if (!tokens.endsValue(open - 1) || tokens.is(open - 1, "async")) return open;
    }
    if (tokens.at(index).kind === "mark" && !tokens.is(index, ".", "|", "&", "]", "}", ")")) break;
  }
  return tokens.at(arrow - 1).pair;
}

/** The index of the body that follows the parameters at `open`, if they are any. */
function bodyAfter(tokens: Tokens, open: number): number | undefined {
  const next = tokens.after(open);
  if (!tokens.is(next, ":")) return tokens.is(next, "{") ? next : undefined;
  for (let index = next + 1, end = tokens.endOf(index, "="); index < end; index = tokens.after(index)) {
    if (tokens.is(index, "{") && (tokens.endsValue(index - 1) || tokens.is(index - 1, "void"))) return index;
  }
}

/** The variable or the key that is given the expression at `start`. */
function nameBefore(tokens: Tokens, start: number): string | undefined {
  const isKey = tokens.is(start - 1, ":") && tokens.is(start - 3, "{", ",");
  return isKey || tokens.is(start - 1, "=") ? tokens.at(start - 2).text : undefined;
}

function functionAt(tokens: Tokens, index: number): SourceFunction | undefined {
  const withAsync = (start: number) => tokens.is(start - 1, "async") ? start - 1 : start;
  if (tokens.is(index, "=>")) {
    const open = parametersBefore(tokens, index);
    const end = tokens.is(index + 1, "{") ? tokens.after(index + 1) : tokens.endOf(index + 1);
    const parameters = tokens.is(open, "(") ? tokens.items(open) : [[open, open + 1] as const];
    const start = withAsync(open);
    return { name: nameBefore(tokens, start), start, range: [open, end], parameters, kind: "arrow", outer: undefined };
  }
  const body = tokens.is(index, "(") ? bodyAfter(tokens, index) : undefined;
  if (body === undefined || tokens.is(index - 1, "if", "for", "while", "switch", "catch", "await")) return undefined;
  const keyword = [1, 2, 3].map((back) => index - back).find((at) => tokens.is(at, "function"));
  const own = tokens.is(index - 1, "function", "*") ? undefined : tokens.at(index - 1).text;
  if (keyword === undefined && tokens.is(index - 2, ".", "?", "extends")) return undefined;
  const start = keyword === undefined ? index - 1 : withAsync(keyword);
  return {
    name: own ?? nameBefore(tokens, start),
    start,
    range: [index, tokens.after(body)],
    parameters: tokens.items(index),
    kind: keyword === undefined ? "method" : "function",
    outer: undefined,
  };
}

/** All functions of a text, each before those inside it, and for each token the innermost one that it is in. */
export function findFunctions(tokens: Tokens): { all: SourceFunction[]; owners: (SourceFunction | undefined)[] } {
  const all = tokens.all.flatMap(({ text }, index) =>
    (text === "(" || text === "=>") && functionAt(tokens, index) || []
  )
    .sort((a, b) => a.range[0] - b.range[0]);
  const owners = new Array<SourceFunction | undefined>(tokens.all.length);
  for (const found of all) {
    found.outer = owners[found.range[0]];
    owners.fill(found, ...found.range);
  }
  return { all, owners };
}
