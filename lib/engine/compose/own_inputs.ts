// A namespace's own inputs. `north__km` stands for `km` in the functions of `north`, so it depends on the call which
// input a parameter gets.
import { isPlainObject } from "../../base/objects.ts";
import { quote } from "../../base/wording.ts";
import { callError } from "../define/declaration.ts";
import { hasInput, inputsOf, type Wiring } from "./wiring.ts";

/** A wiring with the inputs that suit one call. */
export interface Binding {
  readonly wiring: Wiring;
  /** By their full names. */
  readonly inputs: object;
}

/** The prefixes of a function's namespaces, innermost first. */
function prefixesOf(path: readonly string[]): string[] {
  return path.slice(1).map((_, depth) => `${path.slice(0, depth + 1).join("__")}__`).reverse();
}

function flatten(
  nested: object,
  prefix: string,
  isNamespace: (name: string) => boolean,
  flat = new Map<string, unknown>(),
): Map<string, unknown> {
  for (const [key, value] of Object.entries(nested)) {
    const name = prefix + key;
    if (isNamespace(name) && isPlainObject(value)) flatten(value, `${name}__`, isNamespace, flat);
    else if (flat.has(name)) throw callError(`The input ${quote(name)} is given twice: nested, and by its full name`);
    else flat.set(name, value);
  }
  return flat;
}

/** Binds each parameter that takes an input to the innermost one of `flat`, if a namespace has one for it. */
function rewire(wiring: Wiring, flat: Map<string, unknown>, given: object): Wiring {
  const steps = wiring.steps.map((step) => ({
    ...step,
    sources: step.sources.map((source, place) => {
      if (typeof source === "number") return source;
      // Some function may take `north__km` by that very name. It then does not displace a `km` that needs no help.
      const isSettled = step.signature.parameters[place].optional || hasInput(given, source);
      const isOwn = (name: string) =>
        flat.has(name) && !wiring.names.has(name) && !(isSettled && wiring.inputs.has(name) && hasInput(given, name));
      return prefixesOf(step.path).map((prefix) => prefix + source).find(isOwn) ?? source;
    }),
  }));
  // A shared input that every namespace has replaced is still no mistake.
  const shared = wiring.inputs.keys().map((name) => [name, undefined] as const);
  return { ...wiring, steps, inputs: new Map([...shared, ...inputsOf(steps)]) };
}

/** Binds the inputs of a call. It gives undefined if they are all shared ones, and one wiring for the same names. */
export type Binder = (given: unknown) => Binding | undefined;

/** The {@link Binder} of a wiring. */
export function inputBinder(wiring: Wiring): Binder {
  const prefixes = new Set(wiring.steps.flatMap(({ path }) => prefixesOf(path)));
  const isNamespace = (name: string) => prefixes.has(`${name}__`) && !wiring.inputs.has(name);
  const wirings = new Map<string, Wiring | undefined>();
  return (given) => {
    if (prefixes.size === 0 || typeof given !== "object" || given === null) return undefined;
    const flat = flatten(given, "", isNamespace);
    const key = JSON.stringify([Object.keys(given), [...flat.keys()]]);
    if (!wirings.has(key)) {
      const own = rewire(wiring, flat, given);
      const isFlat = Object.keys(given).every((name) => flat.has(name));
      const isSame = own.steps.every(({ sources }, step) => sources.join() === wiring.steps[step].sources.join());
      wirings.set(key, isFlat && isSame ? undefined : own);
    }
    const own = wirings.get(key);
    if (!own) return undefined;
    const inherited = wiring.inputs.keys().filter((name) => !flat.has(name) && hasInput(given, name));
    return {
      wiring: own,
      inputs: Object.fromEntries([...flat, ...inherited.map((name) => [name, Reflect.get(given, name)])]),
    };
  };
}
