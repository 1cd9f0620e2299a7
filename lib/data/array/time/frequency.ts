import { preview } from "../../../base/wording.ts";
import { DataError } from "../array.ts";
import { type Calendar, DAY_MS, dayNumber, dayOf } from "./calendar.ts";

/** One of the two ends of a bin. */
export type Side = "left" | "right";

/** How the bins of a resampling lie. Both default to `right` for weeks and for ends of months, quarters and years. */
export interface ResampleOptions {
  /** The end of a bin that belongs to it. */
  readonly closed?: Side;
  /** The end of a bin that it is labelled with. */
  readonly label?: Side;
}

/** Bins of time. */
export interface Bins {
  /** The label of each. */
  readonly labels: Float64Array;
  /** The bin of each date, or -1 for one that is missing. */
  readonly binOf: Int32Array;
}

/** Numbered points in time, of which every `multiple`th is the edge of a bin. */
interface Frequency {
  readonly multiple: number;
  /** Whether the points are midnights that the calendar fixes, rather than steps from the first midnight. */
  readonly anchored: boolean;
  /** The default of `closed` and `label`. */
  readonly side: Side;
  /** Whether an edge that closes a bin on the right takes its whole day with it. */
  readonly wholeDays: boolean;
  point(number: number): number;
  /** The number of the last point that is not after `ms`. */
  floor(ms: number): number;
}

const MAX_BINS = 10_000_000;
const MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"];
/** From the weekday of 1970-01-01 on. */
const WEEKDAYS = ["THU", "FRI", "SAT", "SUN", "MON", "TUE", "WED"];
const TICKS = new Map(
  Object.entries({ ms: 1, L: 1, s: 1e3, S: 1e3, min: 6e4, T: 6e4, h: 36e5, H: 36e5, d: DAY_MS, D: DAY_MS }),
);

function evenly(origin: number, ms: number): Pick<Frequency, "point" | "floor"> {
  return { point: (number) => origin + number * ms, floor: (date) => Math.floor((date - origin) / ms) };
}

/** The first or last day of every `months`th month, one of which is `month`, counted from 0. */
function monthly(
  months: number,
  month: number,
  atEnd: boolean,
  calendar: Calendar,
): Pick<Frequency, "point" | "floor"> {
  const shift = Number(atEnd);
  const point = (number: number) => (dayNumber([0, 1 + number * months + month + shift, 1], calendar) - shift) * DAY_MS;
  const floor = (ms: number) => {
    const day = dayOf(ms, calendar);
    const number = Math.floor((12 * day[0] + day[1] - 1 - month) / months);
    return point(number) > ms ? number - 1 : number;
  };
  return { point, floor };
}

function parseFrequency(text: string, calendar: Calendar, origin: number): Frequency {
  const [, digits, unit = "", anchor] = typeof text === "string" && /^(\d*) *([A-Za-z]+)(?:-([A-Z]{3}))?$/.exec(text) ||
    [];
  const multiple = Number(digits || 1);
  const tick = TICKS.get(unit);
  const [, period, end] = /^([MQYA])([SE]?)$/.exec(unit) ?? [];
  if (multiple > 0 && tick && !anchor) {
    return { multiple: 1, anchored: false, side: "left", wholeDays: false, ...evenly(origin, multiple * tick) };
  }
  if (multiple > 0 && unit === "W" && WEEKDAYS.includes(anchor ?? "SUN")) {
    const weeks = evenly(WEEKDAYS.indexOf(anchor ?? "SUN") * DAY_MS, 7 * DAY_MS);
    return { multiple, anchored: true, side: "right", wholeDays: true, ...weeks };
  }
  if (multiple > 0 && period && (!anchor || (period !== "M" && MONTHS.includes(anchor)))) {
    const atEnd = end !== "S";
    const month = MONTHS.indexOf(anchor ?? (atEnd ? "DEC" : "JAN"));
    const points = monthly(period === "M" ? 1 : period === "Q" ? 3 : 12, month, atEnd, calendar);
    return { multiple, anchored: true, side: atEnd ? "right" : "left", wholeDays: atEnd, ...points };
  }
  throw new DataError(
    `The frequency ${preview(text)} is unknown. Use s, min, h, D, W, MS, ME, QS, QE, YS or YE, as in "6h" or "QS-DEC"`,
  );
}

function edgesOf({ multiple, anchored, point, floor }: Frequency, first: number, last: number, closed: Side): number[] {
  const [from, to] = [first, last].map((ms) => anchored ? midnight(ms) : ms);
  const onPoint = (ms: number) => point(floor(ms)) === ms;
  const start = closed === "left" ? floor(from) : floor(from) + (onPoint(from) ? 0 : 1) - multiple;
  const end = floor(to) + (!anchored && closed === "right" && onPoint(to) ? 0 : multiple);
  const bins = Math.floor((end - start) / multiple);
  if (!(bins <= MAX_BINS)) throw new DataError(`Resampling would make ${bins} bins. Use a longer frequency`);
  return Array.from({ length: bins + 1 }, (_, at) => point(start + at * multiple));
}

function midnight(ms: number): number {
  return Math.floor(ms / DAY_MS) * DAY_MS;
}

/**
 * Sorts dates into bins of a frequency such as `6h`, `MS` or `QS-DEC`, which lie where pandas puts them.
 *
 * @throws {DataError} if the frequency or a side is unknown, or there are no dates.
 */
export function binDates(dates: Float64Array, calendar: Calendar, text: string, options: ResampleOptions = {}): Bins {
  const known = dates.filter(Number.isFinite);
  if (known.length === 0) throw new DataError("There are no dates to resample");
  const [first, last] = [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))];
  const frequency = parseFrequency(text, calendar, midnight(first));
  const [closed, label] = (["closed", "label"] as const).map((option) => {
    const side = options[option] ?? frequency.side;
    if (side === "left" || side === "right") return side;
    throw new DataError(`The option ${option} must be "left" or "right", but it is ${preview(side)}`);
  });
  const edges = edgesOf(frequency, first, last, closed);
  const reach = frequency.wholeDays && closed === "right" ? DAY_MS : 0;
  const isPast = (ms: number, edge: number) => closed === "right" && reach === 0 ? ms > edge : ms >= edge + reach;
  if (reach > 0 && edges.length > 2 && !isPast(last, edges.at(-2)!)) edges.pop();
  const binOf = Int32Array.from(dates, (ms) => {
    if (!Number.isFinite(ms)) return -1;
    let [low, high] = [0, edges.length - 2];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (isPast(ms, edges[middle])) low = middle;
      else high = middle - 1;
    }
    return low;
  });
  return { labels: Float64Array.from(label === "left" ? edges.slice(0, -1) : edges.slice(1)), binOf };
}
