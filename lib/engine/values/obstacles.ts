import { Buffer } from "node:buffer";
import { isDeepStrictEqual, types } from "node:util";
import { ERRORS, VIEWS } from "./format.ts";
import { typeOfPrototype } from "./registered_types.ts";

/** A value cannot reach another thread whole. */
export class TransferError extends Error {
  override readonly name = "TransferError";
}

/** What to tell the author of a task that returns tasks. */
export const USE_MAP = "To run a stage for each item of a list that a task gives, write thatStage.map(thatTask)";

/** The prototypes whose methods a copy has too. */
const BUILT_IN = new Set<unknown>(
  [
    ...["Object", "Array", "Map", "Set", "Date", "RegExp", "Boolean", "Number", "String", "BigInt"],
    ...["ArrayBuffer", "SharedArrayBuffer", ...VIEWS, ...ERRORS],
  ].map((name) => Reflect.get(globalThis, name)?.prototype),
).add(Buffer.prototype).add(null);

const losses = new WeakMap<object, boolean>();

/** Whether a copy of an object with this prototype would lack methods or accessors. */
function losesMethods(prototype: object): boolean {
  if (BUILT_IN.has(prototype)) return false;
  if (!losses.has(prototype)) {
    const hasMethods = Reflect.ownKeys(prototype).some((key) => {
      const { value, get } = Object.getOwnPropertyDescriptor(prototype, key)!;
      return key !== "constructor" && (get || typeof value === "function");
    });
    losses.set(prototype, hasMethods || losesMethods(Object.getPrototypeOf(prototype)));
  }
  return losses.get(prototype)!;
}

/** Whether a copy of `object` would lack a key, because that is a symbol. */
export function hasSymbolKey(object: object): boolean {
  const symbols = Object.getOwnPropertySymbols(object);
  return symbols.length > 0 && symbols.some((symbol) => Object.prototype.propertyIsEnumerable.call(object, symbol));
}

/** Whether an array has an item at each index, and no other key. */
export function isDense(array: readonly unknown[]): boolean {
  const { length } = array;
  const mayHaveHoles = Array.prototype.includes.call(array, undefined);
  // Listing the keys of a long array takes Bun twenty times as long.
  if (length >= 16 && !mayHaveHoles) return isDeepStrictEqual(array, [...array]);
  const keys = Object.keys(array);
  return keys.length === length && (!mayHaveHoles || keys.at(-1) === String(length - 1));
}

/** Whether `value` is no object, function or symbol. */
export function isPrimitive(value: unknown): boolean {
  return value === null || (typeof value !== "object" && typeof value !== "function" && typeof value !== "symbol");
}

/** Why `value`, which is no primitive, cannot cross, whatever it holds. */
export function obstacle(value: unknown): string | undefined {
  if (typeof value !== "object") return `a ${typeof value}`;
  const object = value as object;
  if (types.isProxy(object)) return "a Proxy (copy it with { ...value })";
  const prototype = Object.getPrototypeOf(object);
  if (typeOfPrototype(prototype)) return undefined;
  if (losesMethods(prototype)) return `an instance of ${object.constructor?.name || "a class"}, with methods`;
  // The runtimes put marks of their own on these.
  const isMarked = object instanceof Error || object instanceof ArrayBuffer;
  if (!isMarked && hasSymbolKey(object)) return "an object with a symbol key";
}

/** The keys of an error that a copy keeps. */
export function errorKeys(error: Error): string[] {
  return [...new Set(["name", "message", "stack", ...Object.getOwnPropertyNames(error)])];
}

/** How a user would write `owner[key]`. */
export function memberLabel(owner: string, key: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(key) ? `${owner}.${key}` : `${owner}[${JSON.stringify(key)}]`;
}

/** Calls `visit` with all that a copy of `object` holds, and with a function that spells its place. */
function eachPart(object: object, visit: (part: unknown, step: () => string) => void): void {
  const type = typeOfPrototype(Object.getPrototypeOf(object));
  if (type) return visit(type.encode(object), () => `.encode()`);
  if (ArrayBuffer.isView(object)) return;
  for (const key of object instanceof Error ? errorKeys(object) : Object.keys(object)) {
    visit(
      Reflect.get(object, key),
      () => Array.isArray(object) && /^\d+$/.test(key) ? `[${key}]` : memberLabel("", key),
    );
  }
  if (object instanceof Set) { for (const part of object) visit(part, () => ".values()"); }
  for (const [key, part] of object instanceof Map ? object : []) {
    visit(key, () => ".keys()");
    visit(part, () => `.get(${typeof key === "string" ? JSON.stringify(key) : isPrimitive(key) ? key : "…"})`);
  }
}

/**
 * The error for the first part of `root` that cannot cross, with its path from `label`. Only a failure pays for paths.
 * Parts that `isInput` picks are not looked into.
 */
export function explainRefusal(root: unknown, label: string, isInput?: (part: object) => boolean): TransferError {
  const paths = new Map([[root, () => label]]);
  for (const [part, pathOf] of paths) {
    if (typeof part === "object" && isInput?.(part!)) continue;
    const [what, path] = [obstacle(part), pathOf()];
    if (what) {
      const advice = what.startsWith("an instance")
        ? ". Pass plain data, or call registerType at a module's top level"
        : typeof part === "function" && Object.hasOwn(part, "~tdrun")
        ? `. It is a task. ${USE_MAP}`
        : "";
      return new TransferError(`${path} is ${what}, which cannot cross between threads${advice}`);
    }
    eachPart(part as object, (inner, step) => {
      if (!isPrimitive(inner) && !paths.has(inner)) paths.set(inner, () => path + step());
    });
  }
  return new TransferError(`${label} holds something that cannot cross between threads`);
}
