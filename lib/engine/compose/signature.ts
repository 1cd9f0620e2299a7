import { badValue, checkRecord } from "../../base/checks.ts";
import { type Callable, sharedAcrossCopies } from "../../base/runtime/realm.ts";
import { didYouMean, quote } from "../../base/wording.ts";
import { callError, type Declaration, declarationOf } from "../define/declaration.ts";
import type { Composable, NamedFunction, Renamed, ResultOf, TakesOf } from "../define/inference.ts";
import { type Parameter, readParameters } from "./parameters.ts";

/** How to call a function with values that go by name. */
export interface Signature {
  /** The function itself, without what `renameArguments` has put around it. */
  readonly body: Callable;
  /** If it was given as a stage: that, for its options. */
  readonly stage: Declaration | undefined;
  readonly destructured: boolean;
  /** `name` is what each is wired by. */
  readonly parameters: readonly (Parameter & { readonly name: string })[];
}

const signatures = sharedAcrossCopies("signatures", () => new WeakMap<object, Signature>());

function unwrap(fn: unknown, label: string): Pick<Signature, "body" | "stage"> {
  const stage = declarationOf(fn);
  const body = stage?.definition.body ?? fn;
  if (stage?.kind === "mark" || stage?.args || typeof body !== "function") {
    throw callError(badValue(label, "a function, or a stage of one that has not been called", fn).message);
  }
  const known = signatures.get(body);
  return { body: known?.body ?? body as Callable, stage: stage ?? known?.stage };
}

/**
 * The signature of a function that the user knows as `label`.
 *
 * @throws {UsageError} if its parameters cannot be read.
 */
export function signatureOf(fn: unknown, label: string): Signature {
  const { body, stage } = unwrap(fn, label);
  const known = signatures.get(declarationOf(fn)?.definition.body ?? fn as object);
  if (known) return { ...known, stage };
  const read = readParameters(body);
  if ("obstacle" in read) {
    throw callError(
      `${label} has parameters that cannot be read: ${read.obstacle}`,
    );
  }
  const parameters = read.list.map((parameter) => ({ ...parameter, name: parameter.key }));
  signatures.set(body, { body, stage: undefined, destructured: read.destructured, parameters });
  return { ...signatures.get(body)!, stage };
}

/** The arguments for a function, given what each of its parameters is to get. */
export function argumentsFor({ destructured, parameters }: Signature, values: unknown[]): unknown[] {
  return destructured ? [Object.fromEntries(parameters.map(({ key }, place) => [key, values[place]]))] : values;
}

/** Gives `fn` a signature, in place of the one that its text has. */
export function signed<F extends Callable>(fn: F, signature: Signature): F {
  signatures.set(fn, signature);
  return fn;
}

function wrap(signature: Signature): Callable {
  const { body, destructured, parameters } = signature;
  return signed((...args) => {
    if (!destructured) return body(...args);
    return body(...argumentsFor(signature, parameters.map(({ name }) => Object(args[0])[name])));
  }, signature);
}

/**
 * The names of a function's parameters, as {@link compose} wires them.
 *
 * @throws {UsageError} if they cannot be read.
 */
export function freeArguments(fn: Composable): string[] {
  return [...new Set(signatureOf(fn, "The function").parameters.map(({ name }) => name))];
}

/**
 * The same function with other names for some of its parameters.
 *
 * ```ts
 * import { freeArguments, renameArguments } from "tdrun";
 *
 * const tax = ({ income }: { income: number }) => 0.3 * income;
 * freeArguments(renameArguments(tax, { income: "income2026" })); // ["income2026"]
 * ```
 *
 * @throws {UsageError} if it has no parameter of such a name.
 */
export function renameArguments<F extends Composable, const Names extends Readonly<Record<string, string>>>(
  fn: F,
  names: Names,
): NamedFunction<F, Renamed<TakesOf<F>, Names>> {
  const signature = signatureOf(fn, "The function");
  const known = signature.parameters.map(({ name }) => name);
  for (const [name, to] of Object.entries(checkRecord(names, "The new names"))) {
    if (!known.includes(name)) {
      throw callError(`The function has no parameter ${quote(name)}${didYouMean(name, known)}`);
    }
    if (typeof to !== "string" || !to) {
      throw callError(badValue(`The new name of ${quote(name)}`, "a string", to).message);
    }
  }
  const parameters = signature.parameters.map((old) =>
    Object.hasOwn(names, old.name) ? { ...old, name: names[old.name] } : old
  );
  return wrap({ ...signature, parameters }) as never;
}

/**
 * The same function with these names for its arguments, in order: for one that is bound or native, has a rest
 * parameter, or will be minified.
 *
 * ```ts
 * import { nameArguments } from "tdrun";
 *
 * const larger = nameArguments(Math.max, ["wage", "benefit"]);
 * ```
 */
export function nameArguments<A extends unknown[], R, const Names extends readonly string[]>(
  fn: (...args: A) => R,
  names: Names,
): NamedFunction<
  (...args: A) => ResultOf<(...args: A) => R>,
  { [Place in keyof Names & `${number}` as Names[Place] & string]: Place extends keyof A ? A[Place] : A[number] }
> {
  if (!Array.isArray(names) || !names.every((name) => typeof name === "string" && name)) {
    throw callError(badValue("The names", "a list of strings", names).message);
  }
  const parameters = names.map((name) => ({ key: name, name, optional: false }));
  return wrap({ ...unwrap(fn, "The function"), destructured: false, parameters }) as never;
}
