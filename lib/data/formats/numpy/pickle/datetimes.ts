// A date becomes the text that Python prints. Unlike a Date, that keeps its microseconds and whether it has a zone.
import { damaged } from "./parts.ts";

const pad = (count: number, digits = 2) => String(count).padStart(digits, "0");

function clockText(hour: number, minute: number, second: number, microsecond: number): string {
  return `${pad(hour)}:${pad(minute)}:${pad(second)}${microsecond ? `.${pad(microsecond, 6)}` : ""}`;
}

/** `2020-01-31` or `2020-01-31 12:00:00`, from the `size` bytes of a date or a datetime. */
export function dateText(state: Uint8Array, size: 4 | 10): string {
  if (state.length !== size) throw damaged(`a date has ${state.length} bytes instead of ${size}`);
  const [century, year, month, day, hour, minute, second, high, middle, low] = state;
  // The month's top bit tells which of two equal times is meant when the clocks go back.
  const date = `${pad(256 * century + year, 4)}-${pad(month & 127)}-${pad(day)}`;
  return size === 4 ? date : `${date} ${clockText(hour, minute, second, high << 16 | middle << 8 | low)}`;
}

/** The seconds of `timedelta(days, seconds, microseconds)`. */
export function secondsOf(args: readonly unknown[]): number {
  if (args.length !== 3 || !args.every(Number.isInteger)) throw damaged("a timedelta is not three ints");
  const [days, seconds, microseconds] = args as number[];
  return ((86_400 * days + seconds) * 1e6 + microseconds) / 1e6;
}

/** `+01:00`, for a zone that is so many seconds ahead. */
export function zoneText(seconds: unknown): string {
  if (typeof seconds !== "number") throw damaged("a time zone has no offset");
  const size = Math.abs(seconds);
  const clock = clockText(
    Math.floor(size / 3600),
    Math.floor(size / 60) % 60,
    Math.floor(size) % 60,
    Math.round(size % 1 * 1e6),
  );
  return (seconds < 0 ? "-" : "+") + clock.replace(/:00$/, "");
}
