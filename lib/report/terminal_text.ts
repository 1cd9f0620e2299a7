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
