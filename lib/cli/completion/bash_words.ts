// Bash splits the line at ":" and "=" too, and quotes nothing that it inserts. So both are done here.

/** A command line up to the cursor. */
export interface Typed {
  /** Without their quotes. The last is the one at the cursor, and may be empty. */
  readonly words: string[];
  /** The quote that is open at the cursor, or nothing. */
  readonly quote: string;
}

/** Splits `line` as bash does, but expands nothing. */
export function splitWords(line: string): Typed {
  const words: string[] = [];
  let word: string | undefined;
  let quote = "";
  for (let at = 0; at < line.length; at++) {
    const character = line[at];
    if (!quote && " \t\n".includes(character)) {
      if (word !== undefined) words.push(word);
      word = undefined;
      continue;
    }
    word ??= "";
    const next = line[at + 1] ?? "";
    if (character === "\\" && (!quote || (quote === '"' && '$`"\\'.includes(next)))) word += line[++at] ?? "";
    else if (character === quote) quote = "";
    else if (!quote && `'"`.includes(character)) quote = character;
    else word += character;
  }
  return { words: [...words, word ?? ""], quote };
}

/** What to give readline so that the line gets `text` as it is, inside `quote`. */
export function escapeWord(text: string, quote: string): string {
  if (!quote) return text.replace(/[^\w:=,./+%@\u0080-\uffff-]/g, "\\$&");
  const inside = quote === "'"
    ? text.replaceAll("'", "'\\''")
    : text.replace(/[$`"\\]/g, "\\$&").replaceAll("!", '"\\!"');
  // Readline takes a quote at either end for the opening or the closing one.
  return (inside.startsWith(quote) ? quote : "") + inside + (inside.endsWith(quote) ? quote : "");
}
