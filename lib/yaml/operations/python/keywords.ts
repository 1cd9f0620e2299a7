import { setOwn } from "../../../base/objects.ts";
import { didYouMean, plural, quote } from "../../../base/wording.ts";
import { raise } from "./exceptions.ts";
import { isRecord, wrongType } from "./values.ts";

/** Keyword arguments by name. */
export type Keywords = Readonly<Record<string, unknown>>;

/** A function that takes its keyword arguments, if there are any, as one last plain object. */
export type Callable = (...args: unknown[]) => unknown;

/** One of tdrun's own functions, which checks its arguments as Python does. */
export type Native = Callable & { readonly usage: string };

/** Tells the positional arguments of a call from its keyword arguments. */
export type Split = (args: unknown[]) => [unknown[], Keywords];

interface Parameters {
  readonly names: string[];
  readonly required: boolean[];
  /** How many of `names` can be given by position. */
  positional: number;
  /** The first of `names` that can be given by keyword. */
  firstKeyword: number;
  rest: boolean;
  otherKeywords: boolean;
}

/** A dict can pass for keyword arguments, so a caller that knows which it has goes in by this door. */
const exactCalls = new WeakMap<object, (args: unknown[], keywords: Keywords) => unknown>();

function parametersOf(signature: string): Parameters {
  const found: Parameters = {
    names: [],
    required: [],
    positional: Infinity,
    firstKeyword: Infinity,
    rest: false,
    otherKeywords: false,
  };
  for (const part of signature.slice(signature.lastIndexOf("(") + 1, -1).split(", ").filter(Boolean)) {
    if (part === "/") found.firstKeyword = found.names.length;
    else if (part.startsWith("**")) found.otherKeywords = true;
    else if (part.startsWith("*")) [found.positional, found.rest] = [found.names.length, part !== "*"];
    else {
      found.names.push(part.split("=")[0]);
      found.required.push(!part.includes("="));
    }
  }
  found.positional = Math.min(found.positional, found.names.length);
  found.firstKeyword = Math.min(found.firstKeyword, found.positional);
  return found;
}

/** A last dict holds keyword arguments, unless it is needed for a parameter that cannot be named. */
function splitKeywords(
  { names, required, firstKeyword, otherKeywords }: Parameters,
  args: unknown[],
): ReturnType<Split> {
  const last = args.at(-1);
  const place = args.length - 1;
  const possible = (otherKeywords || firstKeyword < names.length) && !(place < firstKeyword && required[place]);
  return possible && isRecord(last) && Object.keys(last).length > 0 ? [args.slice(0, -1), last] : [args, {}];
}

function bind(usage: string, parameters: Parameters, args: unknown[], keywords: Keywords): unknown[] {
  const { names, required, positional, firstKeyword, rest, otherKeywords } = parameters;
  if (args.length > positional && !rest) {
    const noKeywords = firstKeyword === names.length && isRecord(args.at(-1)) ? " and no keyword arguments" : "";
    const takes = `${required[positional - 1] === false ? "at most " : ""}${plural(positional, "positional argument")}`;
    raise("TypeError", `${usage} takes ${takes}${noKeywords}, but it got ${args.length}`);
  }
  const values: unknown[] = names.map((_, at) => at < positional && at < args.length ? args[at] ?? null : undefined);
  const others: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(keywords)) {
    const at = names.indexOf(key, firstKeyword);
    if (at >= 0 && values[at] !== undefined) raise("TypeError", `${usage} got the argument ${quote(key)} twice`);
    if (at >= 0) values[at] = value ?? null;
    else if (otherKeywords) setOwn(others, key, value);
    else {
      const hint = didYouMean(key, names.slice(firstKeyword));
      raise("TypeError", `${usage} has no keyword argument ${quote(key)}${hint}`);
    }
  }
  const missing = names.find((_, at) => required[at] && values[at] === undefined);
  if (missing !== undefined) raise("TypeError", `${usage} is missing the argument ${quote(missing)}`);
  if (rest) values.push(args.slice(positional));
  if (otherKeywords) values.push(others);
  return values;
}

/**
 * Makes a function that checks its arguments against a signature such as `"int(x=0, /, base=10)"`.
 *
 * Only parameters after a `/` or a `*` can be given by keyword. `body` gets the named parameters in order, undefined
 * for one that was left out, then the array for `*args` and the object for `**kwargs`. It supplies the defaults itself.
 */
export function native(signature: string, body: Callable, split?: Split): Native {
  let parsed: Parameters | undefined;
  const parameters = () => parsed ??= parametersOf(signature);
  const usage = signature.replace("/, ", "");
  const exact = (args: unknown[], keywords: Keywords) => body(...bind(usage, parameters(), args, keywords));
  const run = (...args: unknown[]) => exact(...(split ? split(args) : splitKeywords(parameters(), args)));
  exactCalls.set(run, exact);
  return Object.assign(run, { usage });
}

/** Native functions by the name in their signature. */
export function byName(functions: readonly Native[]): Record<string, Native> {
  return Object.fromEntries(functions.map((run) => [run.usage.slice(0, run.usage.lastIndexOf("(")), run]));
}

/** Whether `value` is one of tdrun's own functions. */
export function isNative(value: unknown): value is Native {
  return typeof value === "function" && exactCalls.has(value);
}

/** `method` with `self` as its first argument. */
export function boundTo(self: unknown, method: Native): Native {
  const run = (...args: unknown[]) => method(self, ...args);
  exactCalls.set(run, (args, keywords) => callExactly(method, [self, ...args], keywords));
  return Object.assign(run, { usage: method.usage });
}

/**
 * A function that lets `choose` pick what is called by the first argument, and hands on all but the first `skipped`.
 */
export function dispatching(usage: string, choose: (first: unknown) => unknown, skipped: number = 0): Native {
  const run = (...args: unknown[]) => call(choose(args[0]), args.slice(skipped));
  exactCalls.set(run, (args, keywords) => callExactly(choose(args[0]), args.slice(skipped), keywords));
  return Object.assign(run, { usage });
}

/** `inner` with each argument passed through `convert` first, as is the object of keyword arguments. */
export function converting(inner: Native, convert: (value: unknown) => unknown): Native {
  const each = (args: unknown[]) => args.map((arg) => convert(arg));
  const run = (...args: unknown[]) => inner(...each(args));
  exactCalls.set(run, (args, keywords) => callExactly(inner, each(args), convert(keywords) as Keywords));
  return Object.assign(run, { usage: inner.usage });
}

/** Whether `value` was declared with `class`. */
export function isClass(value: unknown): value is new (...args: unknown[]) => unknown {
  return typeof value === "function" && /^class\b/.test(Function.prototype.toString.call(value));
}

/** Calls a function, or constructs a class, with arguments whose last may hold keywords. */
export function call(callee: unknown, args: unknown[]): unknown {
  if (typeof callee !== "function") wrongType("What is called", "a function", callee);
  return !isNative(callee) && isClass(callee) ? new callee(...args) : callee(...args);
}

/** Calls a function with positional and keyword arguments that are known apart. */
export function callExactly(callee: unknown, args: unknown[], keywords: Keywords = {}): unknown {
  const exact = exactCalls.get(callee as object);
  return exact ? exact(args, keywords) : call(callee, Object.keys(keywords).length > 0 ? [...args, keywords] : args);
}
