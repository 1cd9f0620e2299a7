import { badValue, checkRecord, oneOf } from "../../base/checks.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject } from "../../base/objects.ts";
import { didYouMean, quote } from "../../base/wording.ts";
import { DataError, get } from "../../data/array/array.ts";
import { dataArray, dates } from "../../data/array/create.ts";
import { resample } from "../../data/array/reduce/grouping.ts";
import { datePart } from "../../data/array/time/date_parts.ts";
import { BUILT_INS } from "../operations/built_ins.ts";
import { CLIMATE_BODIES } from "../operations/climate/names.ts";
import { AREA_METHODS } from "../operations/climate/processors.ts";
import { parseExpression } from "../operations/expression/expression.ts";
import { type TimeRule, VARIABLE_KEYS } from "./climate_file.ts";
import type { Term } from "./terms.ts";

const METHOD = "xr.self.";

/** The keys of a variable that have a meaning of their own as operations. */
const SHORTCUTS = ["dag", "mask", "scale", "shift", "divide", "area_mean", "zonal_mean", "cycle"];

const ARITHMETIC = new Map([["scale", "mul"], ["shift", "add"], ["divide", "div"]]);

/** A number, or text that comes to one, such as `1 / 86400`. */
function checkNumber(value: unknown, label: string): number {
  let number = value;
  try {
    if (typeof value === "string") number = parseExpression(value).evaluate({});
  } catch {
    // It is refused below, as it is written.
  }
  if (typeof number === "number" && Number.isFinite(number)) return number;
  throw badValue(label, "a number, or arithmetic such as 1 / 86400", value);
}

function checkRange(value: unknown, label: string): unknown {
  if (Array.isArray(value) && value.length === 2 && value.every(Number.isFinite)) return value;
  throw badValue(label, "two numbers, such as [-10, 10]", value);
}

/** `input` reduced over time by a stage's rule. */
export function overTime(input: Term, { by, rule, method }: TimeRule, at: SourcePosition): Term {
  const methods = ["mean", "sum", "min", "max", "std", "var", "median", "count", "first", "last"];
  at.check(() => oneOf(methods)(method, 'The "method"'), "");
  try {
    const sample = dataArray([0], { coords: { time: dates(["2000-01-01"], "standard") }, dims: ["time"] });
    if (by === "cycle") datePart(get(sample, "time"), rule.replace(/^time\./, ""));
    else resample(sample, { time: rule });
  } catch (error) {
    throw error instanceof DataError ? at.error(error.message) : error;
  }
  return input.apply(CLIMATE_BODIES.overTime, by, rule, method);
}

/** `input` averaged over its area, as `at` asks. `weightsOf` gives the variable that `weights` names. */
export async function areaMean(
  input: Term,
  at: SourcePosition | undefined,
  weightsOf: (at: SourcePosition) => Promise<Term>,
): Promise<Term> {
  if (at?.value === false) return input;
  const fields = at === undefined || at.value === true
    ? new Map<string, SourcePosition>()
    : at.fields('"area_mean", unless it is true,', ["region", "weights", "method"]);
  const region = [...fields.get("region")?.fields('"region"', ["lat", "lon"]) ?? []].map((
    [key, position],
  ) => [key, position.check(checkRange, quote(key))]);
  return input.apply(CLIMATE_BODIES.areaMean, {
    method: fields.get("method")?.check(oneOf(AREA_METHODS), '"method"') ?? "mean",
    region: Object.fromEntries(region),
    ...fields.has("weights") && { weights: await weightsOf(fields.get("weights")!) },
  });
}

/** Applies a key that needs no other variable: arithmetic, or a method of arrays. */
export function applyShortcut(input: Term, key: string, at: SourcePosition): Term {
  if (ARITHMETIC.has(key)) {
    const number = at.check(checkNumber, quote(key));
    if (key === "divide" && number === 0) throw at.error('"divide" cannot be 0');
    return input.apply(ARITHMETIC.get(key)!, number);
  }
  if (!BUILT_INS.has(METHOD + key)) {
    const methods = [...BUILT_INS.keys()].filter((name) => name.startsWith(METHOD)).map((name) =>
      name.slice(METHOD.length)
    );
    const hint = didYouMean(key, [...VARIABLE_KEYS, ...SHORTCUTS, ...methods]) ||
      '. For a function of your own, use "dag"';
    throw at.key.error(`${quote(key)} is neither a key of a variable nor a method of arrays${hint}`);
  }
  const { value } = at;
  if (isPlainObject(value)) {
    return input.apply(METHOD + key, ...Object.keys(at.check(checkRecord, "")).length > 0 ? [value] : []);
  }
  return input.apply(
    METHOD + key,
    ...value === null || value === true ? [] : key === "transpose" ? [value].flat() : [value],
  );
}
