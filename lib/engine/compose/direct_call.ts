import { types } from "node:util";
import { withFailureNote } from "./failure_note.ts";
import { type Binder, type Binding, inputBinder } from "./own_inputs.ts";
import { argumentsFor } from "./signature.ts";
import { checkInputs, inputOf, type Wiring } from "./wiring.ts";

/** What a composed function makes of its targets' values: a record, flat or nested, a list, or their aggregate. */
export type Shape = "record" | "tree" | "tuple" | ((all: unknown, next: unknown) => unknown);

type Call = (inputs?: object) => unknown;

/** The targets' values, in records that are nested as the functions are. */
function toTree({ steps, targets }: Wiring, values: readonly unknown[]): object {
  const branch = (places: number[], depth: number): object =>
    Object.fromEntries(
      Map.groupBy(places, (place) => steps[targets[place]].path[depth]).entries().map(([key, inside]) => [
        key,
        steps[targets[inside[0]]].path.length === depth + 1 ? values[inside[0]] : branch(inside, depth + 1),
      ]),
    );
  return branch([...targets.keys()], 0);
}

/** Runs the steps that are not among the `known`, each as soon as its sources have settled. */
async function concurrently(wiring: Wiring, shape: Shape, inputs: object, known: readonly unknown[]): Promise<unknown> {
  const { steps, order, targets } = wiring;
  const values: Promise<unknown>[] = new Array(steps.length);
  let failed = false;
  const settle = async (step: number, call: () => unknown) => {
    try {
      return await call();
    } catch (thrown) {
      throw withFailureNote(thrown, wiring, step);
    }
  };
  const run = async (step: number) => {
    const { signature, sources } = steps[step];
    // An input is handed on as it is, also if it is a promise.
    const results = await Promise.all(sources.map((source) => typeof source === "number" ? values[source] : undefined));
    const taken = sources.map((source, place) => typeof source === "number" ? results[place] : inputOf(inputs, source));
    const { body } = signature;
    return failed ? undefined : await settle(step, () => body(...argumentsFor(signature, taken)));
  };
  order.forEach((step, place) => values[step] = place < known.length ? settle(step, () => known[place]) : run(step));
  const all = await Promise.all(values).finally(() => failed = true);
  const results = targets.map((step) => all[step]);
  if (shape === "record") return Object.fromEntries(targets.map((step) => [steps[step].name, all[step]]));
  if (shape === "tree") return toTree(wiring, results);
  return shape === "tuple" ? results : results.reduce((sum, next) => shape(sum, next));
}

/** A name as the key of an object literal. Only the computed form makes `__proto__` a key like any other. */
function keyOf(name: string): string {
  return name === "__proto__" ? '["__proto__"]' : JSON.stringify(name);
}

/**
 * The calls as they would be written by hand, so that the engine can inline them. Names appear in the code only as
 * string literals. If a function returns a promise after all, `concurrently` takes over from there.
 */
function straightCode({ steps, order, targets, inputs }: Wiring, shape: Shape): string {
  const names = [...inputs.keys()];
  const variables = new Map(names.map((name, place) => [name, `i${place}`]));
  const variable = (source: number | string) => typeof source === "number" ? `v${source}` : variables.get(source)!;
  const read = (name: string) =>
    name in Object.prototype ? `inputOf(given, ${JSON.stringify(name)})` : `given[${JSON.stringify(name)}]`;
  const required = names.filter((name) => inputs.get(name) !== undefined);
  const optional = names.filter((name) => inputs.get(name) === undefined);
  const expected = [required.length, ...optional.map((name) => `(${variable(name)} === undefined ? 0 : 1)`)].join(
    " + ",
  );

  const calls = order.map((step, place) => {
    const { signature: { destructured, parameters }, sources } = steps[step];
    const list = sources.map((source, at) =>
      destructured ? `${keyOf(parameters[at].key)}: ${variable(source)}` : variable(source)
    );
    return `at = ${step}; v${step} = f${step}(${destructured ? `{ ${list} }` : list});
      if (typeof v${step} === "object" && typeof v${step}?.then === "function") { done = ${
      place + 1
    }; break straight; }`;
  });
  const result = shape === "record"
    ? `{ ${targets.map((step) => `${keyOf(steps[step].name)}: v${step}`)} }`
    : shape === "tree"
    ? `toTree(wiring, [${targets.map(variable)}])`
    : shape === "tuple"
    ? `[${targets.map(variable)}]`
    : "all";
  const aggregation = targets.map((step, place) => place === 0 ? `let all = v${step};` : `all = shape(all, v${step});`);

  return `"use strict";
    const [${steps.map((_, step) => `f${step}`)}] = bodies;
    return function composed(given = {}) {
      if (typeof given !== "object" || given === null) check(given);
      ${names.map((name) => `const ${variable(name)} = ${read(name)};`).join("\n")}
      let count = 0;
      for (const _ in given) count++;
      if (${[`count !== ${expected}`, ...required.map((name) => `${variable(name)} === undefined`)].join(" || ")}) {
        const bound = bind(given);
        if (bound) return callFor(bound);
        check(given);
      }
      let at, done, ${order.map(variable)};
      straight: {
        try {
          ${calls.join("\n")}
        } catch (thrown) {
          throw withFailureNote(thrown, wiring, at);
        }
        ${typeof shape === "function" ? aggregation.join("\n") : ""}
        return ${result};
      }
      return goOn(given, [${order.map(variable)}].slice(0, done));
    };`;
}

function compile(wiring: Wiring, shape: Shape, bind: Binder, callFor: (bound: Binding) => unknown): Call {
  const bodies = wiring.steps.map(({ signature }) => signature.body);
  const check = (given: unknown) => checkInputs(wiring, given);
  const goOn = (given: object, known: unknown[]) => concurrently(wiring, shape, given, known);
  if (bodies.some((body) => types.isAsyncFunction(body) && !types.isGeneratorFunction(body))) {
    return async (given = {}) => {
      const bound = bind(given);
      if (bound) return await callFor(bound);
      check(given);
      return await goOn(given, []);
    };
  }
  const scope = { bodies, check, goOn, inputOf, shape, bind, callFor, toTree, wiring, withFailureNote };
  return new Function(...Object.keys(scope), straightCode(wiring, shape))(...Object.values(scope));
}

/** One function of a wiring's inputs, which calls each step once on this thread. */
export function directCall(wiring: Wiring, shape: Shape): Call {
  const calls = new Map<Wiring, Call>();
  const callFor = ({ wiring, inputs }: Binding): unknown => {
    if (!calls.has(wiring)) calls.set(wiring, compile(wiring, shape, () => undefined, callFor));
    return calls.get(wiring)!(inputs);
  };
  return compile(wiring, shape, inputBinder(wiring), callFor);
}
