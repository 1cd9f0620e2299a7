import { MAX_DEPTH } from "../../base/files/document.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject, setOwn } from "../../base/objects.ts";
import { didYouMean, quote } from "../../base/wording.ts";

/** How many values and characters a file may come to with its constants put in. */
const MAX_VALUES = 5_000_000;

const CONSTANT = /\$\{([^{}]*)\}/g;

/**
 * Replaces each `${group.name}` under `root` by that value of `constants`, in place. One that is a whole string can be
 * any value, and one inside a string becomes text.
 *
 * @throws {UsageError} for one that is unknown or leads back to itself.
 */
export function fillConstants(root: SourcePosition, constants: ReadonlyMap<string, SourcePosition>): void {
  let size = 0;

  function lookUp(path: string, at: SourcePosition, trail: readonly string[], depth: number): unknown {
    if (trail.includes(path)) {
      throw at.error(`The constant ${quote(path)} leads back to itself: ${[...trail, path].join(" -> ")}`);
    }
    let [found, entries] = [at, constants];
    for (const key of path.trim().split(".")) {
      if (!entries.has(key)) throw at.error(`"setup" has no constant ${quote(path)}${didYouMean(key, entries.keys())}`);
      found = entries.get(key)!;
      entries = isPlainObject(found.value) ? found.entries("A group of constants") : new Map();
    }
    return fill(found, [...trail, path], depth + 1);
  }

  function fill(at: SourcePosition, trail: readonly string[], depth: number): unknown {
    const { value } = at;
    size += typeof value === "string" ? 1 + value.length : 1;
    if (size > MAX_VALUES) {
      throw at.error(`The constants expand past the limit of ${MAX_VALUES.toLocaleString("en")} values`);
    }
    if (depth > MAX_DEPTH) throw at.error(`The constants are nested deeper than the limit of ${MAX_DEPTH} levels`);
    if (typeof value === "string") {
      const whole = /^\$\{([^{}]*)\}$/.exec(value);
      if (whole) return lookUp(whole[1], at, trail, depth);
      return value.replace(CONSTANT, (_, path) => {
        const part = lookUp(path, at, trail, depth);
        if (typeof part === "object") {
          throw at.error(`The constant ${quote(path)} is no text or number, so it cannot be part of a string`);
        }
        return String(part);
      });
    }
    const parts = Array.isArray(value)
      ? at.items("").entries()
      : isPlainObject(value) && !at.tagged
      ? at.entries("")
      : [];
    for (const [key, part] of parts) {
      setOwn(value as Record<string, unknown>, String(key), fill(part, trail, depth + 1));
    }
    return value;
  }

  fill(root, [], 0);
}
