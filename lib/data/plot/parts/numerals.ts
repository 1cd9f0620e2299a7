// Numbers and dates as a figure shows them.
import { type Calendar, DAY_MS, formatDate } from "../../array/time/calendar.ts";

const RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/** `10⁻³`. */
export function power(base: number, exponent: number): string {
  const raised = String(exponent).replace("-", "⁻").replace(/\d/g, (digit) => RAISED[Number(digit)]);
  return `${Math.abs(base - Math.E) < 1e-3 ? "e" : base}${raised}`;
}

/** `2.5×10⁶`, with as many digits as it needs, up to `digits`. */
export function scientific(value: number, digits = 15): string {
  if (value === 0) return "0";
  const [mantissa, exponent] = Math.abs(value).toExponential(digits - 1).split("e").map(Number);
  return `${value < 0 ? "−" : ""}${mantissa === 1 ? "" : `${mantissa}×`}${power(10, exponent)}`;
}

/** Whether numbers up to this size are written without a power of ten. */
export function isPlain(size: number): boolean {
  return size === 0 || (size >= 1e-3 && size < 1e6);
}

/** A number on its own, to at most `digits` digits. A whole one, such as a seed, keeps all of its own. */
export function numeral(value: number, digits = 6): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "missing" : value > 0 ? "∞" : "−∞";
  const whole = Number.isSafeInteger(value);
  if (whole ? Math.abs(value) >= 1e6 && value % 1e5 === 0 : !isPlain(Math.abs(value))) return scientific(value, digits);
  return String(whole ? value : Number(value.toPrecision(digits))).replace("-", "−");
}

/** Writes numbers with the fewest digits that tell `values` apart. */
export function numeralsFor(values: ArrayLike<number>): (value: number) => string {
  const sample = [...new Set(Array.from({ length: Math.min(values.length, 1000) }, (_, at) => values[at]))];
  const digits = [6, 9, 12].find((count) =>
    new Set(sample.map((value) => numeral(value, count))).size === sample.length
  );
  return (value) => numeral(value, digits ?? 17);
}

/** Writes dates without the time of day if none of `values` has one. */
export function datesFor(values: Float64Array, calendar: Calendar): (value: number) => string {
  const unused = [[DAY_MS, / 00:00:00$/], [60_000, /:00$/]] as const;
  const ending = unused.find(([unit]) => values.every((value) => !(Math.abs(value % unit) > 0)))?.[1];
  return (value) => formatDate(value, calendar).replace(ending ?? "", "");
}
