/** What stands behind a {@link liveRecord}. */
export interface RecordSource {
  get(key: string): unknown;
  has(key: string): boolean;
  keys(): string[];
  /** Sets the key, or deletes it if `exists` is false. */
  write(key: string, exists: boolean, value: unknown): void;
}

const INSPECT = Symbol.for("nodejs.util.inspect.custom");

/** The console looks at a Proxy's target, not through its traps. */
const printable = {
  [INSPECT](this: Target): object {
    const source = this[SOURCE];
    return Object.fromEntries(source.keys().map((key) => [key, source.get(key)]));
  },
};

const SOURCE = Symbol("source");

interface Target {
  [SOURCE]: RecordSource;
  /** The keys as last listed, so that listing them does not fetch their values. */
  listed?: Set<string>;
}

function write(target: Target, key: string | symbol, exists: boolean, value?: unknown): true {
  if (typeof key === "symbol") throw new TypeError("The keys of the state are strings");
  target.listed = undefined;
  target[SOURCE].write(key, exists, value);
  return true;
}

const traps: ProxyHandler<Target> = {
  get: (target, key) => typeof key === "symbol" ? Reflect.get(target, key) : target[SOURCE].get(key),
  has: (target, key) => typeof key === "string" && target[SOURCE].has(key),
  set: (target, key, value) => write(target, key, true, value),
  defineProperty: (target, key, { value }) => write(target, key, true, value),
  deleteProperty: (target, key) => write(target, key, false),
  ownKeys: (target) => [...target.listed = new Set(target[SOURCE].keys())],
  getOwnPropertyDescriptor: (target, key) =>
    typeof key === "string" && (target.listed?.has(key) || target[SOURCE].has(key))
      ? { get: () => target[SOURCE].get(key), enumerable: true, configurable: true }
      : undefined,
  getPrototypeOf: () => Object.prototype,
};

/** An object that asks `source` for each key. It inherits nothing, so `constructor` is a key like any other. */
export function liveRecord(source: RecordSource): object {
  const target: Target = Object.create(printable);
  target[SOURCE] = source;
  return new Proxy(target, traps);
}
