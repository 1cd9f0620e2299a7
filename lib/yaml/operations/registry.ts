import { badValue, checkBoolean, checkOptions, checkString } from "../../base/checks.ts";
import { type Callable, sharedAcrossCopies } from "../../base/runtime/realm.ts";
import { didYouMean, quote } from "../../base/wording.ts";
import { callError, declarationOf } from "../../engine/define/declaration.ts";
import { define, type Definition } from "../../engine/define/definition.ts";
import type { BUILT_INS } from "./built_ins.ts";

const registered = sharedAcrossCopies("operations", () => new Map<string, Definition>());

const builtIns = async (): Promise<typeof BUILT_INS> => (await import("./built_ins.ts" as string)).BUILT_INS;

/** The definition of an operation that a user has registered. */
export function registeredOperation(name: string): Definition | undefined {
  return registered.get(name);
}

/**
 * Makes a function an operation that pipeline files can name. Call it at the top level of a module, where a Worker
 * finds it again. Keyword arguments arrive as one last object. It comes before a built-in operation of the same
 * name, so that a new one of those never breaks a program.
 *
 * ```ts
 * import { registerOperation } from "tdrun";
 *
 * registerOperation("clamp", (value: number, { most }: { most: number }) => Math.min(value, most));
 * ```
 *
 * @throws {UsageError} if the name has been registered already, unless `overwrite` is set.
 */
export function registerOperation(
  name: string,
  fn: (...args: never[]) => unknown,
  options: { readonly overwrite?: boolean } = {},
): void {
  if (typeof name === "function") throw callError("The name comes first: registerOperation(name, fn)");
  checkString(name, "An operation's name");
  if (typeof fn !== "function" || declarationOf(fn)) {
    throw callError(badValue("An operation", "a plain function", fn).message);
  }
  const { overwrite } = checkOptions(options, { overwrite: checkBoolean });
  if (!overwrite && registered.has(name)) {
    throw callError(`There is an operation ${quote(name)} already. Take another name, or pass { overwrite: true }`);
  }
  registered.set(name, define(fn as Callable, name));
}

/** The names of all operations, sorted, or of those that have `word` in them. */
export async function availableOperations(word = ""): Promise<string[]> {
  const names = new Set([...(await builtIns()).keys(), ...registered.keys()]);
  return [...names].filter((name) => name.toLowerCase().includes(word.toLowerCase())).sort();
}

/**
 * Calls an operation on this thread, and loads the built-in ones for that. Keyword arguments go in one last object.
 *
 * ```ts
 * import { applyOperation } from "tdrun";
 *
 * await applyOperation("mod", -7, 3); // 2, as in Python
 * ```
 *
 * @throws {UsageError} if there is none of that name.
 */
export async function applyOperation(name: string, ...args: unknown[]): Promise<unknown> {
  const run = registered.get(checkString(name, "An operation's name"))?.body as Callable | undefined ??
    (await builtIns()).get(name)?.run;
  if (!run) throw callError(`There is no operation ${quote(name)}${didYouMean(name, await availableOperations())}`);
  return run(...args);
}
