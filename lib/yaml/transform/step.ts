import { type Check, checkBoolean, checkString, oneOf } from "../../base/checks.ts";
import { knownFields, type SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject } from "../../base/objects.ts";
import { didYouMean, quote } from "../../base/wording.ts";
import type { Definition } from "../../engine/define/definition.ts";

/** What `file_cache` says of reading and of writing, where it says anything. */
export type FileCache = Readonly<{ read?: boolean; write?: boolean }>;

/** In the `values` of a step: the result with this tag. */
export class TagReference {
  readonly name: string;
  readonly at: SourcePosition;

  constructor(name: string, at: SourcePosition) {
    this.name = name;
    this.at = at;
  }
}

/** One entry of `transform`, in whichever of the three syntaxes it was written, or one that other keys stand for. */
export interface Step {
  readonly operation: string;
  /** Where the operation is named. */
  readonly at: SourcePosition;
  readonly args: readonly SourcePosition[];
  readonly kwargs: ReadonlyMap<string, SourcePosition>;
  /** Whether the result of the node before comes first among its arguments. */
  readonly withPrevious: boolean;
  /** Each tag, with where it is given. */
  readonly tags: readonly (readonly [name: string, at: SourcePosition])[];
  readonly force?: boolean;
  readonly salt?: unknown;
  readonly fileCache?: FileCache;
  /** Given if it may fail. Its value is the fallback, which is null unless one is written. */
  readonly fallback?: { readonly at: SourcePosition | undefined };
  readonly ignoreHooks?: boolean;
  /** What it calls, whatever the name of its operation means in the file. */
  readonly definition?: Definition;
  /** Its first arguments, which the file does not spell out. */
  readonly values?: readonly unknown[];
  /** The name of its task if it has no tag. By default that is the operation's. */
  readonly label?: string;
  /** The tags of its section, or the earlier sections, that it waits for, without taking their results. */
  readonly after?: readonly string[];
  /** The files that it makes. */
  readonly writes?: readonly string[];
}

/** Whether a tag is computed only where another needs it. */
export function isPrivate(tag: string): boolean {
  return /^[._]/.test(tag);
}

/** A step that calls `definition` on `values`. */
export function stepOf(
  definition: Definition,
  at: SourcePosition,
  values: readonly unknown[],
  more: Partial<Step> = {},
): Step {
  const operation = definition.origin?.name ?? "";
  return { operation, definition, at, values, args: [], kwargs: new Map(), withPrevious: false, tags: [], ...more };
}

/** `steps`, the last of which gets a tag as its first. */
export function withTag(steps: readonly Step[], name: string, at: SourcePosition): Step[] {
  return steps.with(-1, { ...steps.at(-1)!, tags: [[name, at], ...steps.at(-1)!.tags] });
}

const KEYS = [
  ...["operation", "args", "kwargs", "tag", "with_previous_result", "force_compute", "salt", "file_cache"],
  ...["allow_failure", "fallback", "ignore_hooks", "memory_cache", "context"],
];

/** Beside `enabled`, these tune a cache that works in another way than ours, and are passed over. */
const CACHE_KEYS = {
  read: ["enabled", "always", "load_options"],
  write: [
    "enabled",
    "always",
    "allow_overwrite",
    "min_size",
    "max_size",
    "min_compute_time",
    "min_cumulative_compute_time",
    "storage_options",
  ],
};

/** Reads `file_cache` or `file_cache_defaults`. */
export function readFileCache(at: SourcePosition): FileCache {
  if (typeof at.value === "boolean") return { read: at.value, write: at.value };
  return Object.fromEntries([...at.fields('"file_cache"', ["read", "write"])].flatMap(([way, position]) => {
    const enabled = isPlainObject(position.value)
      ? position.fields("", CACHE_KEYS[way as "read"]).get("enabled")
      : position;
    return [[way, enabled?.check(checkBoolean, quote(way)) ?? true]];
  }));
}

/** The operation and its arguments: explicit, or as the one key that is no option. */
function readCall(
  at: SourcePosition,
  entries: Map<string, SourcePosition>,
  isOperation: (name: string) => boolean,
): Pick<Step, "operation" | "at" | "args" | "kwargs"> {
  const others = [...entries].filter(([key]) => !KEYS.includes(key));
  const given = (key: string) => entries.get(key)?.given;
  let [named, args, kwargs] = [given("operation"), given("args"), given("kwargs")];
  if (others.length > (named ? 0 : 1)) {
    const [key, position] = others.find(([key]) => !isOperation(key) && didYouMean(key, KEYS)) ?? others.at(-1)!;
    throw position.key.error(
      `Unknown key ${quote(key)}${
        didYouMean(key, KEYS) || '. An entry has one operation, whose keyword arguments go under "kwargs"'
      }`,
    );
  }
  if (!named && others.length === 0) {
    throw at.error('The entry names no operation. Write one as a key, or under "operation"');
  }

  const operation = named?.check(checkString, '"operation"') ?? others[0][0];
  let positional = args?.items('"args"');
  if (!named) {
    const position = others[0][1];
    const isKeywords = isPlainObject(position.value) && !position.tagged;
    const twice = isKeywords ? kwargs : position.value !== null && args;
    if (twice) {
      throw twice.key.error(`${quote(operation)} has its ${isKeywords ? "kwargs" : "args"} behind its name already`);
    }
    if (isKeywords) kwargs = position;
    else if (position.value !== null) positional = position.oneOrMore();
    named = position.key;
  }
  return { operation, at: named, args: positional ?? [], kwargs: kwargs?.entries('"kwargs"') ?? new Map() };
}

/** Accepts whether something may fail: true or false, or how loudly dantro would tell of it. */
export const checkAllowance: Check<boolean | string> = (value, label) =>
  typeof value === "string"
    ? oneOf(["log", "warn", "silent"])(value, `${label}, if it is not true,`)
    : checkBoolean(value, label);

/** Reads the `allow_failure` and the `fallback` among `entries`. */
export function readFallback(entries: ReadonlyMap<string, SourcePosition>): Step["fallback"] {
  const [allow, at] = [entries.get("allow_failure"), entries.get("fallback")];
  if (allow?.given?.check(checkAllowance, '"allow_failure"')) return { at };
  if (at && at.value !== null) throw at.key.error('"fallback" needs "allow_failure: true" beside it');
}

/** Reads an entry of `transform`. `isOperation` only helps to tell a misspelt key from the operation. */
export function readStep(
  at: SourcePosition,
  isOperation: (name: string) => boolean,
  withPrevious: boolean = false,
): Step {
  if (typeof at.value === "string") {
    return { operation: at.value, at, args: [], kwargs: new Map(), withPrevious: true, tags: [] };
  }
  const entries = at.entries("An entry, unless it is the name of an operation,");
  const call = readCall(at, entries, isOperation);
  const fields = knownFields(entries, [...KEYS, call.operation]);
  const flag = (key: string) => fields.get(key)?.check(checkBoolean, quote(key));
  const [tag, fileCache] = [fields.get("tag"), fields.get("file_cache")];
  return {
    ...call,
    withPrevious: flag("with_previous_result") ?? withPrevious,
    tags: tag ? [[tag.check(checkString, '"tag"'), tag]] : [],
    force: flag("force_compute"),
    salt: fields.get("salt")?.value,
    fileCache: fileCache && readFileCache(fileCache),
    fallback: readFallback(entries),
    ignoreHooks: flag("ignore_hooks"),
  };
}

/** Reads `define`: a list is a sequence of entries whose last gets the tag, and anything else is a value. */
export function readDefinitions(define: SourcePosition, isOperation: (name: string) => boolean): Step[] {
  return [...define.entries('"define"')].flatMap(([name, at]): Step[] => {
    const tag = [name, at.key] as const;
    if (!Array.isArray(at.value)) {
      return [{ operation: "define", at, args: [at], kwargs: new Map(), withPrevious: false, tags: [tag] }];
    }
    const items = at.items("");
    if (items.length === 0 || items.some(({ value }) => typeof value !== "string" && !isPlainObject(value))) {
      throw at.error(
        `A list under "define" is a sequence of operations. For a list of values, write ${name}: [define: [[1, 2]]]`,
      );
    }
    return withTag(items.map((item) => readStep(item, isOperation)), ...tag);
  });
}
