import { didYouMean, quote } from "../../../base/wording.ts";
import { isLabelled } from "../../../data/array/array.ts";
import { arrayAttribute, attributeNames, withArrayAttribute } from "../numpy/array_attributes.ts";
import { ABSENT } from "./comparison.ts";
import { raise } from "./exceptions.ts";
import { isClass, isNative } from "./keywords.ts";
import { asString, isArray, isNone, isNumberArray, typeName, wrongType } from "./values.ts";

/** The methods by which JavaScript's containers change themselves. */
const CHANGING =
  /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|set\w*|add|delete|clear|getOrInsert\w*|buffer|write\w*|swap\d+)$/;

function isContainer(value: unknown): boolean {
  return Array.isArray(value) || isNumberArray(value) || value instanceof Map || value instanceof Set;
}

/** Whether the attribute leads into the language's own machinery, where `Function` would turn text into code. */
export function isOffLimits(name: string): boolean {
  return /^(__.*__|constructor|prototype)$/s.test(name);
}

function allowedName(given: unknown): string {
  const name = asString(given, "The name of an attribute");
  if (isOffLimits(name)) raise("AttributeError", `The attribute ${quote(name)} is off limits`);
  return name;
}

/** The JavaScript property `name` of `owner`, or `ABSENT`. A method stays bound to its owner. */
export function findProperty(owner: unknown, given: unknown): unknown {
  const name = allowedName(given);
  if (isArray(owner) || isLabelled(owner)) {
    const value = arrayAttribute(owner, name);
    if (value !== undefined || !isNumberArray(owner)) return value === undefined ? ABSENT : value;
  }
  if (isNone(owner) || !(name in Object(owner))) return ABSENT;
  if (typeof owner === "function" && (name === "caller" || name === "arguments")) return ABSENT;
  if ((isContainer(owner) || owner instanceof Date) && CHANGING.test(name)) {
    raise("AttributeError", `The attribute ${quote(name)} is off limits, as it could change the ${typeName(owner)}`);
  }
  const value = (owner as Record<string, unknown>)[name];
  const exported = (owner as Record<symbol, unknown>)[Symbol.toStringTag] === "Module";
  if (typeof value !== "function" || exported || isNative(value) || isClass(value)) return value;
  // Unlike `bind`, a proxy keeps the properties of the function.
  return new Proxy(value, { apply: (method, _, args) => Reflect.apply(method, owner, args) });
}

/** Throws the AttributeError for an attribute that `owner` lacks. */
export function noAttribute(owner: unknown, name: string, known: readonly string[] = []): never {
  const own = isArray(owner) || isLabelled(owner)
    ? attributeNames(owner)
    : typeof owner === "string" || isContainer(owner)
    ? []
    : Object.keys(Object(owner)).slice(0, 1000);
  const hint = name.length <= 100 ? didYouMean(name, [...own, ...known]) : "";
  const kind = Object(owner)[Symbol.toStringTag] === "Module" ? "module" : typeName(owner);
  raise("AttributeError", `The ${kind} has no attribute ${quote(name)}${hint}`);
}

/** The JavaScript property `name` of `owner`. */
export function getProperty(owner: unknown, name: string): unknown {
  const value = findProperty(owner, name);
  return value === ABSENT ? noAttribute(owner, name) : value;
}

/** A shallow copy of `owner`, of the same class, in which the attribute holds `value`. */
export function withAttribute(owner: unknown, given: unknown, value: unknown): unknown {
  const name = allowedName(given);
  if (isArray(owner) || isLabelled(owner)) return withArrayAttribute(owner, name, value);
  if (Object.prototype.toString.call(owner) !== "[object Object]") {
    if (isNone(owner) || typeof owner !== "object" || isContainer(owner)) {
      raise("AttributeError", `The attribute ${quote(name)} cannot be set on a ${typeName(owner)}`);
    }
    wrongType("What an attribute is set on", "an object that can be copied", owner);
  }
  const copy = Object.create(Object.getPrototypeOf(owner));
  for (const [key, held] of [...Object.entries(owner as object), [name, value]] as [string, unknown][]) {
    Object.defineProperty(copy, key, { value: held, writable: true, enumerable: true, configurable: true });
  }
  return copy;
}
