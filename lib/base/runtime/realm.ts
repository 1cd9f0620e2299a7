/**
 * Returns the value that every copy of tdrun on this thread keeps under `key`, and creates it on first use.
 *
 * A project's installed copy and the binary's own meet here, so the shape of a value is a contract between versions:
 * add fields, never change one.
 */
export function sharedAcrossCopies<T>(key: string, create: () => T): T {
  const slots = globalThis as unknown as Record<symbol, T | undefined>;
  return slots[Symbol.for(`tdrun.${key}`)] ??= create();
}

/** Takes back something that was set up. */
export type Undo = () => void;

/** Runs `install` for the first holder of `key` on this thread, and undoes it when the last one lets go. */
export function installOnce(key: string, install: () => Undo[]): Undo {
  const slot = sharedAcrossCopies(`installed.${key}`, () => ({ holders: 0, undo: [] as Undo[] }));
  if (slot.holders++ === 0) slot.undo = install();
  return () => {
    if (--slot.holders === 0) slot.undo.reverse().forEach((undo) => undo());
  };
}

/** Any function, as far as a wrapper needs to know. */
export type Callable = (this: unknown, ...args: unknown[]) => unknown;

/** Sends calls of `owner[key]` through `intercept`. Does nothing where the runtime has no such function. */
export function interceptCalls(
  owner: object | undefined,
  key: string,
  intercept: (args: unknown[], proceed: (args: unknown[]) => unknown, self: unknown) => unknown,
): Undo {
  const slots = owner as Record<string, Callable> | undefined;
  const original = slots?.[key];
  if (!slots || typeof original !== "function") return () => {};
  const wrapper = new Proxy(original, {
    apply: (_target, self, args) => intercept(args, (changed) => original.apply(self, changed), self),
  });
  slots[key] = wrapper;
  return () => {
    if (slots[key] === wrapper) slots[key] = original;
  };
}
