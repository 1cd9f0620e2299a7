// Numbers as people and spreadsheets spell them.

/** What stands before the fraction. */
export type Mark = "." | ",";

/** A number, and the sign or unit that stood beside it. */
export interface Amount {
  readonly value: number;
  readonly unit: string;
}

const PLAIN = {
  ".": /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i,
  ",": /^[+-]?(?:\d+(?:,\d*)?|,\d+)(?:e[+-]?\d+)?$/i,
};

/** In threes, or in India in twos before the last three. */
const GROUPED = {
  ".": /^(?:[1-9]\d{0,2}([, '’])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?$/,
  ",": /^[1-9]\d{0,2}([. '’])\d{3}(?:\1\d{3})*(?:,\d*)?$/,
};
const IP_ADDRESS = /^(?:(?:1?\d?\d|2[0-4]\d|25[0-5])(?:\.|$)){4}$/;

const CURRENCY = "(?:[A-Z]{1,2}\\$|\\p{Sc}|USD |EUR |GBP |CHF |JPY |CNY )";
/** One letter needs a space before it, since "4K" and "12A" are names. */
const UNIT =
  "[%‰°\\p{Sc}]|°[CF]|USD|EUR|GBP|CHF|JPY|CNY|kr\\.?|zł|Kč|[nµμmck][mgsl]|m[LVA]|[kMG]?(?:Wh|Hz)|[kMG][WBJV]|" +
  "[hkM]?Pa|min|lbs?|km/h|m/s|m[²³]|(?<= )[mgshlLtKVWJN]";
const DRESSED = new RegExp(
  `^([+-]?) ?(${CURRENCY})? ?([+-]?)([\\d.,](?:[\\d.,'’ ]*[\\d.,])?(?:[eE][+-]?\\d+)?)(-?) ?(${UNIT})?$`,
  "u",
);

/** A cell with the digits, signs and spaces of ASCII. */
function narrowed(cell: string): string {
  return cell.replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC")).replace(/[\u2010-\u2013\u2212]/g, "-")
    .replace(/\s+/g, " ").replace(/[\u200b\u200e\u200f]/g, "");
}

/** The number in a cell that has nothing but digits, a sign, `mark` and an exponent. */
export function plainNumber(cell: string, mark: Mark): number | undefined {
  return PLAIN[mark].test(cell) ? Number(mark === "." ? cell : cell.replace(",", ".")) : undefined;
}

/** Those that a double holds exactly. */
const POWERS = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/**
 * {@link plainNumber} for a part of a text, and much faster. It gives NaN for anything else, and for digits that may be a
 * code: with a leading zero, or too many for a double.
 */
export function numberBetween(text: string, start: number, end: number, mark: Mark): number {
  const markCode = mark.charCodeAt(0);
  const isNegative = text.charCodeAt(start) === 45;
  const first = isNegative ? start + 1 : start;
  let digits = 0;
  let markAt = -1;
  for (let at = first; at < end; at++) {
    const code = text.charCodeAt(at);
    if (code >= 48 && code <= 57) digits = digits * 10 + (code - 48);
    else if (code === markCode && markAt < 0) markAt = at;
    else return (code | 32) === 101 ? plainNumber(text.slice(start, end), mark) ?? NaN : NaN;
  }
  if (end - first <= (markAt < 0 ? 0 : 1)) return NaN;
  const isExact = digits <= Number.MAX_SAFE_INTEGER;
  if (markAt < 0) {
    if (!isExact || (end - first > 1 && text.charCodeAt(first) === 48)) return NaN;
    return isNegative ? -digits : digits;
  }
  // One division of two exact numbers rounds rightly.
  if (isExact && end - markAt <= POWERS.length) return (isNegative ? -digits : digits) / POWERS[end - markAt - 1];
  return Number(mark === "." ? text.slice(start, end) : text.slice(start, end).replace(",", "."));
}

/** The infinity that a cell spells. */
export function infinity(cell: string): number | undefined {
  if (/^[+\-−]?(?:inf|infinity|∞)$/i.test(cell)) return /^[-−]/.test(cell) ? -Infinity : Infinity;
}

/** Reads `1 234,5`, `−3`, `(2.50)`, `$1,200` and `12 %` as well as plain numbers. */
export function amountOf(cell: string, mark: Mark, thousands?: string): Amount | undefined {
  const simple = plainNumber(cell, mark) ?? infinity(cell);
  if (simple !== undefined) return { value: simple, unit: "" };
  // No number is this long, and the patterns would be slow on it.
  if (cell.length > 80) return undefined;
  const text = narrowed(thousands ? cell.split(thousands).join(/^[.,]$/.test(thousands) ? thousands : "") : cell);
  const bracketed = /^(\p{Sc}? ?)\((.+)\)$/u.exec(text);
  const parts = DRESSED.exec(bracketed ? `-${bracketed[1]}${bracketed[2]}` : text);
  if (!parts) return undefined;
  const [, first, before = "", second, digits, last, after = ""] = parts;
  const sign = first + second + last;
  if (sign.length > 1 || (before && after) || (!thousands && IP_ADDRESS.test(digits))) return undefined;
  const bare = GROUPED[mark].test(digits) ? digits.replace(mark === "." ? /[^\d.]/g : /[^\d,]/g, "") : digits;
  const value = plainNumber(sign + bare, mark);
  return value === undefined ? undefined : { value, unit: before.trim() + after };
}

/** Whether a cell is a number with either decimal mark. */
export function isNumber(cell: string): boolean {
  return amountOf(cell, ".") !== undefined || amountOf(cell, ",") !== undefined;
}
