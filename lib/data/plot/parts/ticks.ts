// Round places on an axis, and their labels. Plot's own know one calendar, and not how wide text is.
import { type Calendar, DAY_MS, dayNumber, dayOf, formatDate } from "../../array/time/calendar.ts";
import { isPlain, numeral, power, scientific } from "./numerals.ts";

/** A mark on an axis. A minor one has no label. */
export interface Tick {
  readonly value: number;
  readonly label: string;
}

/** The first of 1, 2, 5, 10, 20 and so on that is about `least` or more. */
export function roundStep(least: number): number {
  const exponent = Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((factor) => Number(`${factor}e${exponent}`)).find((step) => step >= least * 0.999) ?? least;
}

function multiples(low: number, high: number, step: number): number[] {
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, at) => Number(((first + at) * step).toPrecision(15)));
}

/** At most `count` even steps, which are whole numbers if the data is. */
export function linearTicks(low: number, high: number, count: number, whole = false): Tick[] {
  const step = Math.max(roundStep(high / count - low / count), whole && high - low >= 1 ? 1 : 0);
  const values = multiples(low, high, step);
  const size = Math.max(...values.map(Math.abs));
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  // Where the ticks differ only in late digits, a power of ten would make them longer.
  const plain = isPlain(size) || (size >= 1 && size < 1e15 && size / step > 1000);
  return values.map((value) => ({
    value,
    label: plain ? value.toFixed(decimals).replace("-", "−") : scientific(value),
  }));
}

/** Powers of `base`, with steps between them where there are few. */
export function logTicks(low: number, high: number, count: number, base: number): Tick[] {
  const [from, to] = [low, high].map((value) => Math.log(value) / Math.log(base));
  const stride = Math.max(1, Math.ceil((to - from) / count));
  const raise = (exponent: number) => base === 10 ? Number(`1e${exponent}`) : base ** exponent;
  const major = multiples(from, to, stride).map((exponent) => ({
    value: raise(exponent),
    label: power(base, exponent),
  }));
  if (base !== 10 || stride > 1) return major.length >= 2 || stride > 1 ? major : linearTicks(low, high, count);
  const steps = multiples(Math.floor(from), to, 1)
    .flatMap((exponent) =>
      [1, 2, 3, 4, 5, 6, 7, 8, 9].map((factor) => ({ factor, value: Number(`${factor}e${exponent}`) }))
    )
    .filter(({ value }) => value >= low && value <= high);
  if (major.length >= 3 || (major.length === 2 && count < 6)) {
    return [...major, ...steps.filter(({ factor }) => factor > 1).map(({ value }) => ({ value, label: "" }))];
  }
  const ticks = steps.map(({ factor, value }) => ({ value, label: [1, 2, 5].includes(factor) ? numeral(value) : "" }));
  return ticks.filter(({ label }) => label).length >= 3 ? ticks : linearTicks(low, high, count);
}

/** Zero, and powers of ten on both sides of it from `threshold` on. */
export function symlogTicks(low: number, high: number, count: number, threshold: number): Tick[] {
  const first = Math.ceil(Math.log10(threshold));
  const decades = (end: number) => end > 0 ? Math.max(0, Math.log10(end) - first + 1) : 0;
  const stride = Math.max(1, Math.ceil((decades(high) + decades(-low)) / count));
  const side = (end: number, sign: number) =>
    multiples(stride, decades(end), stride).map((step) => sign * Number(`1e${first + step - 1}`));
  const values = [...side(-low, -1).reverse(), 0, ...side(high, 1)].filter((value) => value >= low && value <= high);
  return values.length < 3
    ? linearTicks(low, high, count)
    : values.map((value) => ({ value, label: scientific(value) }));
}

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const CLOCK_STEPS = [
  ...[1, 2, 5, 10, 20, 50, 100, 200, 500],
  ...[1000, 60_000].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((count) => count * unit)),
  ...[1, 2, 3, 6, 12].map((hours) => hours * 3_600_000),
];

/** Years, months, days or times of a calendar. A second line tells the year or the day where that changes. */
export function dateTicks(low: number, high: number, count: number, calendar: Calendar): Tick[] {
  const least = (high - low) / count;
  const clock = CLOCK_STEPS.find((step) => step >= least);
  const days = [1, 2, 7, 14].find((step) => step * DAY_MS >= least);
  const months = [1, 2, 3, 6].find((step) => step * 31 * DAY_MS >= least) ??
    12 * Math.max(1, roundStep(least / (366 * DAY_MS)));
  let values: number[];
  if (clock) values = multiples(low, high, clock);
  else if (days) {
    values = multiples(low, high, DAY_MS).filter((value) => {
      const day = dayOf(value, calendar)[2];
      return (day - 1) % days === 0 && (days === 1 || day < (days === 2 ? 31 : 29));
    });
  } else {
    const [from, to] = [low, high].map((value) => dayOf(value, calendar)).map(([year, month]) => 12 * year + month - 1);
    values = multiples(from, to, months).map((month) => dayNumber([0, month + 1, 1], calendar) * DAY_MS)
      .filter((value) => value >= low);
  }
  let before = "";
  return values.map((value) => {
    const [year, month, day] = dayOf(value, calendar);
    if (!days && months >= 12) return { value, label: numeral(year) };
    const [date, time] = formatDate(value, calendar).split(" ");
    const [label, context] = clock
      ? [clock >= 60_000 ? time.slice(0, 5) : time, date]
      : [`${days ? `${day} ` : ""}${MONTHS[month - 1]}`, numeral(year)];
    const changed = context !== before;
    before = context;
    return { value, label: changed ? `${label}\n${context}` : label };
  });
}
