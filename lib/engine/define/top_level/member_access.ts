import type { Tokens } from "./tokens.ts";

/** The keys that lead into a value. `*` is any key. */
export type Path = readonly string[];

/** What the code around a name does with its value. */
export interface Access {
  /** The members that it goes through, without a method that it calls. */
  readonly path: Path;
  /** The index after the last member. */
  readonly end: number;
  readonly isCalled: boolean;
  readonly method: string | undefined;
  /** What it changes. An empty path assigns the variable itself. */
  readonly written: Path | undefined;
  readonly isRead: boolean;
}

const ASSIGNS = /^(\*\*|<<|>>>?|&&|\|\||\?\?|[-+*/%&|^])?=$/;
const ADDS = /^(push|unshift|fill|set|add|append|clear)$/;
const TAKES = /^(pop|shift|splice|sort|reverse|copyWithin|delete)$/;

/** Whether one path leads into the other, so that a write to one shows at the other. */
export function overlap(a: Path, b: Path): boolean {
  return a.every((key, depth) => depth >= b.length || key === b[depth] || key === "*" || b[depth] === "*");
}

/** Whether the tokens from `at` up to `end` are a target in a pattern that is assigned to, as in `({ a } = b)`. */
function isInPattern(tokens: Tokens, at: number, end: number, unused: ReadonlySet<number>): boolean {
  const { parent } = tokens.at(at);
  if (!tokens.is(at - 1, "{", "[", ",", ":", "...") || !tokens.is(end, ",", "}", "]")) return false;
  const isMember = tokens.is(parent, "[") && tokens.endsValue(parent - 1) && !tokens.at(parent).startsLine;
  if (!tokens.is(parent, "{", "[") || isMember || unused.has(parent)) return false;
  return tokens.is(tokens.after(parent), "=") || isInPattern(tokens, parent, tokens.after(parent), unused);
}

/** Reads what is done with the name at `at`. */
export function accessAt(tokens: Tokens, at: number, unused: ReadonlySet<number>): Access {
  const path: string[] = [];
  let end = at + 1;
  for (;;) {
    if (tokens.is(end, ".", "?.") && tokens.at(end + 1).kind === "name") {
      const isLookUp = tokens.is(end + 1, "get", "at") && tokens.is(end + 2, "(");
      path.push(isLookUp && tokens.is(tokens.after(end + 2), ".", "?.", "!") ? "*" : tokens.at(end + 1).text);
      end = path.at(-1) === "*" ? tokens.after(end + 2) : end + 2;
    } else if (tokens.is(end, "[") && !tokens.at(end).startsLine) {
      path.push(tokens.after(end) === end + 3 && /^["'](.*).$/.exec(tokens.at(end + 1).text)?.[1] || "*");
      end = tokens.after(end);
    } else if (tokens.is(end, "as") && tokens.is(at - 1, "(") && !tokens.endsValue(at - 2)) end = tokens.after(--at);
    else if (tokens.is(end, "!", "?.") && !tokens.at(end).startsLine) end++;
    else break;
  }

  const isCalled = tokens.is(end, "(") || (tokens.at(end).text[0] === "`" && !tokens.at(end).startsLine);
  const method = isCalled ? path.pop() : undefined;
  const access = (written: Path | undefined, isRead: boolean) => ({ path, end, isCalled, method, written, isRead });
  if (isCalled) {
    // The methods of collections are never awaited, while those of a client with the same names are.
    const changes = method !== undefined && (ADDS.test(method) || TAKES.test(method)) && !tokens.is(at - 1, "await");
    return access(changes ? [...path, "*"] : undefined, !changes || TAKES.test(method));
  }
  if (ASSIGNS.test(tokens.at(end).text)) return access(path, !tokens.is(end, "="));
  const isCounted = (tokens.is(end, "++", "--") && !tokens.at(end).startsLine) ||
    (tokens.is(at - 1, "++", "--") && tokens.at(at - 1).line === tokens.at(at).line);
  if (isCounted) return access(path, true);
  const isLoopVariable = tokens.spell(at - 2, "for", "(") && tokens.is(end, "of", "in");
  if (isLoopVariable || tokens.is(at - 1, "delete") || isInPattern(tokens, at, end, unused)) return access(path, false);
  const isFilled = tokens.is(at - 1, "(") && tokens.is(at - 4, "Object", "Reflect") &&
    tokens.is(at - 2, "assign", "set", "defineProperty", "defineProperties", "deleteProperty");
  return access(isFilled ? [...path, "*"] : undefined, !isFilled);
}
