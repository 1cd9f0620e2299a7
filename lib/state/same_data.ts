import { isDeepStrictEqual } from "node:util";

/** What an object holds, in order. Undefined for one that holds no other objects, such as a Date or a typed array. */
function contents(object: object): unknown[] | undefined {
  if (Array.isArray(object)) return object;
  if (object instanceof Map) return [...object].flat();
  if (object instanceof Set) return [...object];
  return Object.prototype.toString.call(object) === "[object Object]" ? Object.entries(object).flat() : undefined;
}

/** Whether two values hold the same data in the same order. Moving a Map's entry to its end is a change too. */
export function isSameData(first: unknown, second: unknown): boolean {
  const pairs = new Map<object, object>();
  const match = (a: unknown, b: unknown): boolean => {
    if (Object.is(a, b)) return true;
    if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false;
    if (!pairs.has(a)) pairs.set(a, b);
    return pairs.get(a) === b;
  };
  if (!match(first, second)) return false;
  for (const [a, b] of pairs) {
    const [left, right] = [contents(a), contents(b)];
    if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b) || left?.length !== right?.length) return false;
    if (!left && !isDeepStrictEqual(a, b)) return false;
    for (let place = 0; left && place < left.length; place++) if (!match(left[place], right![place])) return false;
  }
  return true;
}
