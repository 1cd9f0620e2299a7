import { types } from "node:util";
import { ObjectSet } from "../../base/runtime/object_set.ts";
import { hasSymbolKey, isDense, obstacle } from "./obstacles.ts";
import { typeOfPrototype } from "./registered_types.ts";

/** Looking at a record of this many primitives again costs less than remembering it. */
const FEW_KEYS = 32;

/**
 * Whether a reader may take `root` as it is: it could cross, and no part of it is frozen or shared with other threads.
 * It costs far less than encoding. False is always safe, since the value is then encoded, or refused with its path.
 */
export function isMovable(root: object): boolean {
  const seen = new ObjectSet();
  const parts: unknown[] = [];
  const add = (part: unknown) => {
    if (typeof part === "object" ? part !== null : typeof part === "function" || typeof part === "symbol") {
      parts.push(part);
    }
  };
  for (let part: unknown = root; part !== undefined; part = parts.pop()) {
    if (typeof part !== "object" || types.isProxy(part) || !Object.isExtensible(part)) return false;
    const object = part as Record<string, unknown>;
    if (Object.getPrototypeOf(object) === Object.prototype) {
      if (hasSymbolKey(object)) return false;
      const before = parts.length;
      let keys = 0;
      for (const key in object) add(object[key]), keys++;
      if ((parts.length > before || keys > FEW_KEYS) && !seen.addNew(object)) parts.length = before;
    } else if (seen.addNew(object)) {
      if (obstacle(object) || object instanceof SharedArrayBuffer) return false;
      if (!eachPart(object, add)) return false;
    }
  }
  return true;
}

/** Returns false for an object whose parts only the encoder knows. */
function eachPart(object: object, add: (part: unknown) => void): boolean {
  const type = typeOfPrototype(Object.getPrototypeOf(object));
  if (type) add(type.encode(object));
  else if (ArrayBuffer.isView(object)) add(object.buffer);
  else if (Array.isArray(object) && isDense(object)) {
    for (let index = 0; index < object.length; index++) add(object[index]);
  } else {
    if (object instanceof Map || object instanceof Set) object.forEach((value, key) => (add(value), add(key)));
    Object.values(object).forEach(add);
  }
  return !(object instanceof Error || (object instanceof ArrayBuffer && object.detached));
}
