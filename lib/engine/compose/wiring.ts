import { badValue } from "../../base/checks.ts";
import { isPlainObject } from "../../base/objects.ts";
import { captureTrace, userPosition } from "../../base/runtime/stack.ts";
import { didYouMean, quote } from "../../base/wording.ts";
import { callError } from "../define/declaration.ts";
import { Dag } from "../graph/dag.ts";
import { DEFAULT_SETTINGS } from "../graph/task_options.ts";
import { type Signature, signatureOf } from "./signature.ts";

/** One function of a composition. */
export interface Step {
  /** With its namespaces: `taxes__income_tax`. */
  readonly name: string;
  /** The keys of its namespaces, and its own. */
  readonly path: readonly string[];
  readonly signature: Signature;
  /** For each parameter: the index of the step whose result it gets, or the name of an input. */
  readonly sources: readonly (number | string)[];
}

/** The functions that some targets need, and how they feed each other. */
export interface Wiring {
  /** In the order in which they were given. */
  readonly steps: readonly Step[];
  /** Their indexes, each after those that it needs. */
  readonly order: readonly number[];
  readonly targets: readonly number[];
  /** Each input, with the first function that cannot do without it, if there is one. */
  readonly inputs: ReadonlyMap<string, string | undefined>;
  /** The names of all functions, also of those that are not needed. */
  readonly names: ReadonlySet<string>;
}

type Members = Map<string, { readonly path: readonly string[]; readonly fn: unknown }>;

function isNamespace(value: unknown): value is object {
  return isPlainObject(value) || Object.prototype.toString.call(value) === "[object Module]";
}

function flatten(namespace: object, members: Members = new Map(), above: string[] = [], outer: object[] = []): Members {
  if (outer.includes(namespace)) throw callError(`The namespace ${quote(above.join("__"))} holds itself`);
  for (const [key, fn] of Object.entries(namespace)) {
    const path = [...above, key];
    if (isNamespace(fn)) flatten(fn, members, path, [...outer, namespace]);
    else if (members.has(path.join("__"))) throw callError(`Two functions are named ${quote(path.join("__"))}`);
    else members.set(path.join("__"), { path, fn });
  }
  return members;
}

/** The names that a tree of targets picks. `true` picks a function, or all those of a namespace. */
function targetsIn(tree: object, members: Members, prefix = ""): string[] {
  return Object.entries(tree).flatMap(([key, value]) => {
    const name = prefix + key;
    if (isPlainObject(value)) return targetsIn(value, members, `${name}__`);
    if (value !== true) {
      throw callError(badValue(`The target ${quote(name)}`, "true or a record of targets", value).message);
    }
    const inside = [...members.keys()].filter((other) => other.startsWith(`${name}__`));
    return members.has(name) || inside.length === 0 ? name : inside;
  });
}

/** The inputs that some steps take, each with the first that cannot do without it. */
export function inputsOf(steps: readonly Step[]): Wiring["inputs"] {
  const inputs = new Map<string, string | undefined>();
  for (const { name, signature: { parameters }, sources } of steps) {
    sources.forEach((source, place) => {
      if (typeof source === "string") {
        inputs.set(source, inputs.get(source) ?? (parameters[place].optional ? undefined : name));
      }
    });
  }
  return inputs;
}

/**
 * Wires functions by the names of their parameters. Without `targets`, each function is one. A function that no
 * target needs is not even read.
 *
 * @throws {UsageError} for an unknown target, a cycle, or parameters that cannot be read.
 */
export function wire(functions: unknown, targets: readonly string[] | object | undefined): Wiring {
  if (!isNamespace(functions)) {
    throw callError(badValue("The functions", "a record of them by name", functions).message);
  }
  const members = flatten(functions);
  const wanted: readonly string[] = Array.isArray(targets)
    ? targets
    : targets
    ? targetsIn(targets, members)
    : [...members.keys()];
  if (wanted.length === 0) throw callError("There is no function to compose");
  const unknown = wanted.find((name) => !members.has(name));
  if (unknown !== undefined) {
    throw callError(`The target ${quote(unknown)} is no function${didYouMean(unknown, members.keys())}`);
  }

  const found = new Map<string, { signature: Signature; takes: string[] }>();
  const needed = new Set(wanted);
  for (const name of needed) {
    const { path, fn } = members.get(name)!;
    const signature = signatureOf(fn, `The function ${quote(name)}`);
    const takes = signature.parameters.map((parameter) => {
      const sibling = [...path.slice(0, -1), parameter.name].join("__");
      return sibling !== name && members.has(sibling) ? sibling : parameter.name;
    });
    for (const other of takes) if (members.has(other)) needed.add(other);
    found.set(name, { signature, takes });
  }

  const names = [...members.keys()].filter((name) => needed.has(name));
  const specs = names.map((name) => ({
    name,
    after: found.get(name)!.takes.filter((other) => members.has(other)),
    settings: DEFAULT_SETTINGS,
  }));
  const dag = new Dag(specs, () => userPosition(captureTrace()));
  const steps = names.map((name): Step => {
    const { signature, takes } = found.get(name)!;
    return { name, path: members.get(name)!.path, signature, sources: takes.map((other) => dag.find(other) ?? other) };
  });
  return {
    steps,
    order: [...dag.order],
    targets: wanted.map((name) => dag.indexOf(name)),
    inputs: inputsOf(steps),
    names: new Set(members.keys()),
  };
}

/**
 * Holds `given` against the inputs of a wiring.
 *
 * @throws {UsageError} that names each one that is unknown or missing.
 */
export function checkInputs({ inputs, names }: Wiring, given: unknown): void {
  if (typeof given !== "object" || given === null || Array.isArray(given)) {
    throw callError(badValue("The inputs", "an object of names and values", given).message);
  }
  const unknown = Object.keys(given).filter((name) => !inputs.has(name)).map((name) =>
    names.has(name)
      ? `${quote(name)} is a function, so it cannot be an input`
      : `No function that is needed takes the input ${quote(name)}${didYouMean(name, inputs.keys())}`
  );
  const missing = [...inputs].filter(([name, taker]) => taker !== undefined && !hasInput(given, name))
    .map(([name, taker]) =>
      `The input ${quote(name)} is missing, which ${quote(taker!)} takes${
        didYouMean(name, [...names].filter((other) => other !== taker))
      }`
    );
  if (unknown.length + missing.length > 0) throw callError([...unknown, ...missing].join("\n"));
}

/** Whether an input is given. What every object inherits, such as `valueOf`, does not count. */
export function hasInput(given: object, name: string): boolean {
  return name in Object.prototype ? Object.hasOwn(given, name) : name in given;
}

/** An input's value, if it is given. */
export function inputOf(given: object, name: string): unknown {
  return hasInput(given, name) ? Reflect.get(given, name) : undefined;
}
