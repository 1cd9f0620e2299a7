// What a single cell looks like.
import { writtenDate } from "./dates.ts";
import { isNumber } from "./numbers.ts";

/** What a cell seems to hold. */
export type Kind = "missing" | "number" | "date" | "boolean" | "text";

/** What pandas takes for a missing value, in any letter case. */
const MISSING = /^(?:|#?n\/?a|#n\/a n\/a|<na>|[+-]?nan|nat|null|none|-?1\.#(?:ind|qnan)|#nv)$/i;

/** A spreadsheet writes them in its user's language. */
const TRUE = /^(?:true|wahr|vrai|verdadero|verdadeiro|vero|waar)$/i;
const FALSE = /^(?:false|falsch|faux|falso|onwaar)$/i;

/** Whether a cell is empty or says that its value is missing. */
export function isMissing(cell: string): boolean {
  return MISSING.test(cell);
}

/** 1 for true and 0 for false. */
export function truthOf(cell: string): number | undefined {
  return TRUE.test(cell) ? 1 : FALSE.test(cell) ? 0 : undefined;
}

/** What a trimmed cell seems to hold. */
export function kindOf(cell: string): Kind {
  if (isMissing(cell)) return "missing";
  if (isNumber(cell)) return "number";
  if (writtenDate(cell)) return "date";
  return truthOf(cell) === undefined ? "text" : "boolean";
}

/** What at least half of the cells with a value hold, or else text. */
export function commonKind(kinds: readonly Kind[]): Kind {
  const counts = { missing: 0, number: 0, date: 0, boolean: 0, text: 0 };
  for (const kind of kinds) counts[kind]++;
  const filled = kinds.length - counts.missing;
  if (filled === 0) return "missing";
  return (["number", "date", "boolean"] as const).find((kind) => 2 * counts[kind] >= filled) ?? "text";
}
