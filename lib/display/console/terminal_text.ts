import { printable } from "../../base/wording.ts";

/** The codes for colour, for erasing the line and for links, which would only be noise if they were spelled out. */
// deno-lint-ignore no-control-regex
const DECORATION = /\x1b\[[\d;:]*[mK]|\x1b\]8;[^\x07\x1b\n]*(?:\x07|\x1b\\)/g;

/** Output without what only a terminal would make sense of. Of a line redrawn with `\r`, its last state is left. */
export function undecorated(text: string): string {
  const bare = text.replace(DECORATION, "");
  return bare.includes("\r")
    ? bare.split("\n").map((line) => line.split("\r").findLast(Boolean) ?? "").join("\n")
    : bare;
}

/** A control character other than a tab or a line break. */
const CONTROL = /[^\P{Cc}\t\n]/u;

/** A colour; a code that only tidies a line or marks a link; or any other control character. */
const CODE =
  // deno-lint-ignore no-control-regex
  /(\x1b\[[\d;:]*m)|(\x1b\[(?:\d?K|0?J|\d+G|\?25[hl])|\x1b\]8;[^\x07\x1b\n]*(?:\x07|\x1b\\)|\r(?=\n))|[^\P{Cc}\t\n]/gu;

/** Back to the start of the line. */
// deno-lint-ignore no-control-regex
const RETURN = /\r|\x1b\[[01]?G/;

/** The colour codes that only turn something off. */
const COLOR_OFF = /\[(0*|2[2-9]|[34]9)m$/;

/**
 * Text that can do nothing to a terminal but colour itself. Other control characters are spelled out as in a name, one
 * by one, so a sequence that arrives in pieces is just as harmless.
 */
export function harmless(text: string): string {
  if (!CONTROL.test(text)) return text;
  let lastColor: string | undefined;
  const safe = text.replace(CODE, (code, color, noise) => color ? lastColor = color : noise ? "" : printable(code));
  return lastColor === undefined || COLOR_OFF.test(lastColor) ? safe : `${safe}\x1b[0m`;
}

/** A task's output, made {@link harmless}. Of a line that was redrawn, its last state is left. */
export function harmlessOutput(text: string): string {
  if (!CONTROL.test(text)) return text;
  const isVisible = (state: string) => undecorated(harmless(state)).trim() !== "";
  return text.split("\n").map((line) => {
    const states = line.split(RETURN);
    return harmless(states.findLast(isVisible) ?? states[0]);
  }).join("\n");
}
