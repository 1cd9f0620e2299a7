import process from "node:process";
import { preview, quote } from "../../../base/wording.ts";
import { likeOperands, OPERATORS, UNARY } from "./arithmetic.ts";
import { order, toSet } from "./comparison.ts";
import { checkSize, raise } from "./exceptions.ts";
import { formatValue } from "./format_spec.ts";
import { toDict } from "./items.ts";
import { byName, callExactly, type Keywords, type Native, native } from "./keywords.ts";
import { round, toWhole } from "./math.ts";
import { getAttribute } from "./methods.ts";
import { repr, str } from "./repr.ts";
import { strip } from "./string_methods.ts";
import { formatBraces } from "./templates.ts";
import {
  asNumber,
  asString,
  asWhole,
  computable,
  isNone,
  isScalar,
  iterate,
  length,
  toList,
  truth,
  unwrapped,
  wrongType,
} from "./values.ts";

const PREFIXES: Readonly<Record<string, number>> = { "0b": 2, "0o": 8, "0x": 16 };

function parseInteger(text: string, base: number): number | bigint {
  if (base !== 0 && (base < 2 || base > 36)) raise("ValueError", `The base must be 0 or 2 to 36, but it is ${base}`);
  const refuse = () => raise("ValueError", `${preview(text)} is not a whole number in base ${base}`);
  const [, sign, unsigned] = /^([-+]?)(.*)$/s.exec(strip(text).toLowerCase())!;
  const announced = PREFIXES[unsigned.slice(0, 2)];
  const radix = base || announced || 10;
  const digits = announced === radix ? unsigned.slice(2).replace(/^_/, "") : unsigned;
  if (digits.length > 4300 || !/^[\da-z]+(_[\da-z]+)*$/.test(digits)) refuse();
  if (base === 0 && !announced && /^0.*[^0_]/.test(digits)) refuse();
  let value = 0n;
  for (const digit of digits.replaceAll("_", "")) {
    if (Number.isNaN(parseInt(digit, radix))) refuse();
    value = value * BigInt(radix) + BigInt(parseInt(digit, radix));
  }
  return likeOperands(sign === "-" ? -value : value, []);
}

function toInt(given: unknown = 0, base?: unknown): unknown {
  const value = unwrapped(given);
  if (base !== undefined) return parseInteger(asString(value, "A value with a base"), asWhole(base, "The base"));
  if (typeof value === "string") return parseInteger(value, 10);
  return isScalar(value)
    ? toWhole(value, Math.trunc)
    : wrongType("The argument of int()", "a string or a number", value);
}

function toFloat(value: unknown = 0): number {
  if (typeof value !== "string") return asNumber(value, "The argument of float()");
  const text = strip(value).toLowerCase().replace(/(?<=\d)_(?=\d)/g, "");
  if (/^[-+]?nan$/.test(text)) return NaN;
  if (/^[-+]?inf(inity)?$/.test(text)) return text.startsWith("-") ? -Infinity : Infinity;
  if (/^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/.test(text)) return Number(text) + 0;
  raise("ValueError", `${preview(value)} is not a number`);
}

function keyFunction(key: unknown): (item: unknown) => unknown {
  if (!isNone(key) && typeof key !== "function") wrongType("The key", "a function", key);
  return isNone(key) ? (item) => item : (item) => callExactly(key, [item]);
}

function extreme(name: string, direction: number): Native {
  return native(`${name}(items, *more, key=None, default=…)`, (first, key, otherwise, rest) => {
    const more = rest as unknown[];
    if (more.length > 0 && otherwise !== undefined) raise("TypeError", `${name}() takes a default only with one list`);
    const keyOf = keyFunction(key);
    let best: { item: unknown; rank: unknown } | undefined;
    for (const item of more.length > 0 ? [first, ...more] : iterate(computable(first))) {
      const rank = keyOf(item);
      if (!best || order(rank, best.rank) * direction > 0) best = { item, rank };
    }
    if (best) return best.item;
    return otherwise === undefined ? raise("ValueError", `${name}() got no items and no default`) : otherwise;
  });
}

function sorted(items: unknown, key: unknown, reverse: unknown = false): unknown[] {
  const keyOf = keyFunction(key);
  const direction = asWhole(reverse, "reverse") ? -1 : 1;
  return toList(computable(items)).map((item) => ({ item, rank: keyOf(item) }))
    .sort((a, b) => direction * order(a.rank, b.rank) || 0).map(({ item }) => item);
}

function sum(items: unknown, start: unknown = 0): unknown {
  if (typeof start === "string") raise("TypeError", 'sum() does not add strings. Use ".join"');
  let total = start;
  for (const item of iterate(computable(items))) total = OPERATORS["+"](total, item);
  return total;
}

function someAre(wanted: boolean, items: unknown): boolean {
  for (const item of iterate(items)) if (truth(item) === wanted) return true;
  return false;
}

function zip(iterables: unknown): unknown[][] {
  const lists = toList(iterables).map(toList);
  const size = lists.length === 0 ? 0 : Math.min(...lists.map((list) => list.length));
  return Array.from({ length: size }, (_, at) => lists.map((list) => list[at]));
}

function map(callee: unknown, items: unknown, more: unknown): unknown {
  if (typeof callee !== "function") wrongType("The first argument of map()", "a function", callee);
  const results = zip([items, ...more as unknown[]]).map((args) => callExactly(callee, args));
  return results.some((result) => result instanceof Promise) ? Promise.all(results) : results;
}

function range(start: unknown, stop: unknown, step: unknown = 1): number[] {
  const [first, end, stride] = [...(stop === undefined ? [0, start] : [start, stop]), step]
    .map((value) => asWhole(value, "Each argument of range()"));
  if (stride === 0) raise("ValueError", "The step must not be zero");
  const size = Math.max(0, Math.ceil((end - first) / stride));
  checkSize(size);
  return Array.from({ length: size }, (_, at) => first + at * stride);
}

/** The functions of Python's `builtins` module that have no effects. */
export const PYTHON_FUNCTIONS: Readonly<Record<string, Native>> = byName([
  native("list(items=[])", (items = []) => toList(items)),
  native("tuple(items=[])", (items = []) => toList(items)),
  native("set(items=[])", (items = []) => toSet(items)),
  native("dict(items=[], **entries)", (items = [], entries) => ({ ...toDict(items), ...entries as Keywords })),
  native("int(x=0, /, base=10)", toInt),
  native("float(x=0)", toFloat),
  native("bool(x=False)", truth),
  native("str(x='')", (value = "") => str(value)),
  native("repr(x)", repr),
  native("format(x, spec='')", (value, spec = "") => formatValue(value, asString(spec, "The format"))),
  native("getattr(object, name, default=…)", getAttribute),
  native("len(items)", length),
  native("all(items)", (items) => !someAre(false, items)),
  native("any(items)", (items) => someAre(true, items)),
  extreme("min", -1),
  extreme("max", 1),
  native("sum(items, /, start=0)", sum),
  native("sorted(items, *, key=None, reverse=False)", sorted),
  native("reversed(items)", (items) => toList(items).reverse()),
  native("map(function, items, *more)", map),
  native("filter(function, items)", (test, items) => toList(items).filter((item) => truth(keyFunction(test)(item)))),
  native("zip(*lists)", zip),
  native(
    "enumerate(items, /, start=0)",
    (items, start = 0) => toList(items).map((item, at) => [asWhole(start, "The start") + at, item]),
  ),
  native("range(start, stop=…, step=1)", range),
  native("abs(x)", UNARY.abs),
  native("round(/, number, ndigits=None)", round),
  native("pow(base, exp)", OPERATORS["**"]),
  native("divmod(a, b)", (a, b) => [OPERATORS["//"](a, b), OPERATORS["%"](a, b)]),
]);

/** Prints `data`, by the template `fstr` if there is one, and passes it on. */
export const print: Native = native("print(data, *, end='\\n', fstr=None, **fields)", (data, end, template, fields) => {
  const [unused] = Object.keys(fields as Keywords);
  if (isNone(template) && unused !== undefined) {
    raise("TypeError", `print() takes the keyword argument ${quote(unused)} only as a field for "fstr"`);
  }
  const shown = isNone(template)
    ? str(data)
    : formatBraces(asString(template, "fstr"), [data], { data, ...fields as Keywords });
  const text = shown + asString(end ?? "\n", "end");
  if (text.endsWith("\n")) console.log("%s", text.slice(0, -1));
  else process.stdout.write(text);
  return data;
});
