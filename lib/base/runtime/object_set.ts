import { bun } from "./platform.ts";

/** A Set of V8 holds no more than this. */
const MOST_MEMBERS = 2 ** 24 - 1;

/** A set of any number of objects, of the kind that this runtime fills fastest. */
export class ObjectSet {
  readonly #weak = bun ? new WeakSet<object>() : undefined;
  #set = bun ? undefined : new Set<object>();
  readonly #full: Set<object>[] = [];

  /** Adds an object. Returns false if it was there already. */
  addNew(object: object): boolean {
    const weak = this.#weak;
    if (weak) return !weak.has(object) && !!weak.add(object);
    if (this.#full.length > 0 && this.#full.some((set) => set.has(object))) return false;
    const set = this.#set!;
    const { size } = set;
    if (set.add(object).size === MOST_MEMBERS) {
      this.#full.push(set);
      this.#set = new Set();
    }
    return set.size > size;
  }
}
