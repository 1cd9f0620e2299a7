// dantro's ways of giving the labels of a dimension in an attribute.
import { plural, preview } from "../../base/wording.ts";
import { SEQUENCES } from "../../engine/sweep/dimension.ts";
import { DataError } from "./array.ts";

/** The first two list the labels, and the others make them. */
export const LABEL_MODES: readonly string[] = [
  "values",
  "scalar",
  "range",
  "arange",
  "linspace",
  "logspace",
  "start_and_step",
  "trivial",
];

/** The `length` labels that a mode makes of the numbers `given`, as Python and numpy would. */
export function generatedLabels(mode: string, given: unknown, length: number, what: string): Float64Array {
  const make = (count: number, at: (index: number) => number) => {
    if (count === length) return Float64Array.from({ length }, (_, index) => at(index));
    throw new DataError(`${what} gives ${plural(count, "label")} as ${mode}, but the dimension has ${length}`);
  };
  if (mode === "trivial") return make(length, (index) => index);
  const args = (ArrayBuffer.isView(given) ? [...given as Float64Array] : [given].flat()) as number[];
  const [least, most, form] = mode === "start_and_step"
    ? [2, 2, "[start, step]"]
    : mode.endsWith("range")
    ? [1, 3, "[stop] or [start, stop, step]"]
    : [2, mode === "logspace" ? 5 : 4, "[start, stop, count]"];
  if (args.length < least || args.length > most || !args.every(Number.isFinite)) {
    throw new DataError(`${what} must be ${form} for the mode ${mode}, but it is ${preview(given)}`);
  }
  if (mode === "start_and_step") return make(length, (index) => args[0] + index * args[1]);
  if (mode.endsWith("range")) {
    const [start, stop, step = 1] = args.length === 1 ? [0, args[0]] : args;
    return make(Math.max(0, Math.ceil((stop - start) / step)), (index) => start + index * (start + step - start));
  }
  const labels = SEQUENCES[mode](args.map((arg, place) => place === 3 ? Boolean(arg) : arg)) as number[];
  return make(labels.length, (index) => labels[index]);
}
