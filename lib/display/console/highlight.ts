import { badValue } from "../../base/checks.ts";
import { UsageError } from "../../base/usage_error.ts";
import { quote } from "../../base/wording.ts";
import { checkStyle, type Paint } from "./style.ts";

/** A pattern, and the style for the text that matches it: `[/CRITICAL/, "bold red"]`. */
export type Highlight = readonly [pattern: RegExp | string, style: string | readonly string[]];

/** A {@link Highlight} that has been checked. */
export type HighlightRule = readonly [pattern: RegExp, styles: readonly string[]];

const BUILT_IN: HighlightRule[] = [
  [/\bPASSED\b/g, ["green"]],
  [/\b(?:FAILED|ERROR)\b/g, ["red"]],
  [/\b(?:SKIPPED|CANCELLED|WARN)\b/g, ["yellow"]],
];

function checkPattern(pattern: RegExp | string, label: string): RegExp {
  if (typeof pattern !== "string") return new RegExp(pattern, `${pattern.flags.replace(/[gy]/g, "")}g`);
  try {
    return new RegExp(pattern, "g");
  } catch (error) {
    const cause = (error as Error).message.split(": ").at(-1);
    throw new UsageError(`${label} has the bad regular expression ${quote(pattern)}: ${cause}`);
  }
}

/** Accepts a list of {@link Highlight}s. */
export function checkHighlights(value: unknown, label: string): HighlightRule[] {
  const isPair = (rule: unknown) =>
    Array.isArray(rule) && rule.length === 2 && (typeof rule[0] === "string" || rule[0] instanceof RegExp);
  if (!Array.isArray(value) || !value.every(isPair)) throw badValue(label, "a list of [pattern, style] pairs", value);
  return value.map(([pattern, style]) => [checkPattern(pattern, label), checkStyle(style, label)]);
}

/**
 * Makes a function that colours a line by the built-in rules and `rules`. Where matches overlap, the later rule wins.
 */
export function highlighter(rules: readonly HighlightRule[], paint: Paint): (line: string) => string {
  const all = [...BUILT_IN, ...rules];
  const highlight = (text: string) => {
    const ruleAt = new Int32Array(text.length).fill(-1);
    all.forEach(([pattern], rule) => {
      for (const match of text.matchAll(pattern)) ruleAt.fill(rule, match.index, match.index + match[0].length);
    });
    let painted = "";
    for (let start = 0, end = 1; start < text.length; end++) {
      if (ruleAt[end] === ruleAt[start]) continue;
      const piece = text.slice(start, end);
      painted += ruleAt[start] < 0 ? piece : paint(all[ruleAt[start]][1], piece);
      start = end;
    }
    return painted;
  };
  // A task's own colour codes are kept out of the patterns' reach.
  return (line) => line.split(/(\p{Cc}\[[\d;]*m)/u).map((part, place) => place % 2 ? part : highlight(part)).join("");
}
