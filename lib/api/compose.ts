import { badValue, checkBoolean, checkOptions, checkStrings, oneOf } from "../base/checks.ts";
import { isPlainObject } from "../base/objects.ts";
import type { Callable } from "../base/runtime/realm.ts";
import { UsageError } from "../base/usage_error.ts";
import { directCall, type Shape } from "../engine/compose/direct_call.ts";
import { inputBinder } from "../engine/compose/own_inputs.ts";
import { argumentsFor, signed } from "../engine/compose/signature.ts";
import { checkInputs, inputOf, wire, type Wiring } from "../engine/compose/wiring.ts";
import { declare } from "../engine/define/declaration.ts";
import { define } from "../engine/define/definition.ts";
import type {
  Eventually,
  Functions,
  InputsOf,
  NamesIn,
  NamesOf,
  OwnInputsOf,
  ResultTree,
  Returned,
  TargetTree,
} from "../engine/define/inference.ts";
import { asStage } from "../engine/define/stage.ts";
import type { RunOptions } from "./options.ts";
import { Pipeline } from "./pipeline.ts";

/** The arguments that give `Inputs`: none are needed if no input is. */
export type InputArguments<Inputs> = Record<never, never> extends Inputs ? [inputs?: Inputs] : [inputs: Inputs];

/** What {@link compose} makes: one function of the inputs that are left. */
export interface Composed<Inputs, Result> {
  /**
   * Calls each function that the targets need once, on this thread.
   *
   * @throws {UsageError} for an input that is missing or unknown.
   */
  (...inputs: InputArguments<Inputs>): Result;
  /**
   * The same functions as the tasks of a Pipeline, each under its name.
   *
   * @throws {UsageError} for an input that is missing or unknown.
   */
  pipeline(...args: [...InputArguments<Inputs>, options?: RunOptions]): Pipeline;
}

const CHECKS = {
  targets: (value: unknown, label: string) => isPlainObject(value) ? value : checkStrings(value, label),
  returns: oneOf(["record", "tuple", "tree"]),
  aggregate(value: unknown, label: string): Shape {
    if (typeof value === "function") return value as Shape;
    throw badValue(label, "a function of two values", value);
  },
};

function toPipeline(shared: Wiring, given: unknown = {}, options?: RunOptions): Pipeline {
  const { wiring, inputs } = inputBinder(shared)(given) ?? { wiring: shared, inputs: given };
  checkInputs(wiring, inputs);
  const tasks = wiring.steps.map(({ name, signature: { body, stage } }) => {
    const options = stage &&
      {
        settings: stage.settings,
        attachments: stage.attachments,
        after: stage.after.slice(),
        optional: stage.optional,
      };
    return Object.assign(declare("stage", define(body, name), name), options);
  });
  const stages = tasks.map(asStage);
  wiring.steps.forEach(({ signature, sources }, step) => {
    const values = sources.map((source) =>
      typeof source === "number" ? stages[source] : inputOf(inputs as object, source)
    );
    tasks[step].args = argumentsFor(signature, values);
  });
  return new Pipeline(stages, options);
}

/** Composes functions into one that returns its targets' values as a list. */
export function compose<T extends Functions, const Targets extends readonly NamesOf<T>[]>(
  functions: T,
  options: { readonly targets: Targets; readonly returns: "tuple" },
): Composed<
  InputsOf<T, Targets[number]> | OwnInputsOf<T, Targets[number]>,
  Eventually<T, Targets[number], { -readonly [Place in keyof Targets]: Awaited<Returned<T, Targets[Place]>> }>
>;
/** Composes functions into one that folds its targets' values into one, from the left. */
export function compose<T extends Functions, const Target extends NamesOf<T> = NamesOf<T>>(
  functions: T,
  options: {
    readonly targets?: Target | readonly Target[];
    readonly aggregate: (
      all: Awaited<Returned<T, Target>>,
      next: Awaited<Returned<T, Target>>,
    ) => Awaited<Returned<T, Target>>;
  },
): Composed<InputsOf<T, Target> | OwnInputsOf<T, Target>, Eventually<T, Target, Awaited<Returned<T, Target>>>>;
/** Composes functions into one that returns its targets' values in records that are nested as the functions are. */
export function compose<T extends Functions, const Target extends NamesOf<T> = NamesOf<T>>(
  functions: T,
  options: { readonly targets?: Target | readonly Target[]; readonly returns: "tree" },
): Composed<InputsOf<T, Target> | OwnInputsOf<T, Target>, Eventually<T, Target, ResultTree<T, Target>>>;
/** The same, for targets that are nested too. */
export function compose<T extends Functions, const Tree extends TargetTree<T> & Readonly<Record<string, unknown>>>(
  functions: T,
  options: { readonly targets: Tree; readonly returns?: "tree" },
): Composed<
  InputsOf<T, NamesIn<T, Tree>> | OwnInputsOf<T, NamesIn<T, Tree>>,
  Eventually<T, NamesIn<T, Tree>, ResultTree<T, NamesIn<T, Tree>>>
>;
/**
 * Wires functions by the names of their parameters, and gives one function of the inputs that are left. That returns
 * a record by target. It is synchronous if all functions are; else it runs those concurrently that can.
 *
 * ```ts
 * import { compose } from "tdrun";
 *
 * const tax = ({ income, taxRate }: { income: number; taxRate: number }) => income * taxRate;
 * const net = ({ income, tax }: { income: number; tax: number }) => income - tax;
 * compose({ tax, net }, { targets: ["net"] })({ income: 50_000, taxRate: 0.3 }); // { net: 35000 }
 * ```
 *
 * @throws {UsageError} for an unknown target, a cycle, or parameters that cannot be read.
 */
export function compose<T extends Functions, const Target extends NamesOf<T> = NamesOf<T>>(
  functions: T,
  options?: { readonly targets?: Target | readonly Target[]; readonly returns?: "record" },
): Composed<
  InputsOf<T, Target> | OwnInputsOf<T, Target>,
  Eventually<T, Target, { [Name in Target]: Awaited<Returned<T, Name>> }>
>;
export function compose(functions: Functions, options: object = {}): unknown {
  const { targets, returns, aggregate } = checkOptions<
    { targets: readonly string[] | object; returns: Shape; aggregate: Shape }
  >(options, CHECKS);
  if (returns && aggregate) throw new UsageError('Give either "returns" or "aggregate": each says what is returned');
  const wiring = wire(functions, targets);
  // Here and not in pipeline(), which a script may call where a Worker does not come.
  for (const { name, signature } of wiring.steps) define(signature.body, name);

  const body = directCall(wiring, aggregate ?? returns ?? (isPlainObject(targets) ? "tree" : "record")) as Callable;
  const parameters = [...wiring.inputs].map(([name, taker]) => ({ key: name, name, optional: taker === undefined }));
  const pipeline = (inputs: unknown, options?: RunOptions) => toPipeline(wiring, inputs, options);
  return Object.assign(signed(body, { body, stage: undefined, destructured: true, parameters }), { pipeline });
}

/**
 * The names of the inputs and the functions that `targets` depend on, each after those that it needs.
 *
 * @throws {UsageError} as {@link compose} does.
 */
export function ancestors<T extends Functions>(
  functions: T,
  targets: NamesOf<T> | readonly NamesOf<T>[],
  options: { readonly includeTargets?: boolean } = {},
): string[] {
  const { includeTargets } = checkOptions(options, { includeTargets: checkBoolean });
  const { steps, order, inputs } = wire(functions, checkStrings(targets, "The targets"));
  const taken = new Set(steps.flatMap(({ sources }) => sources));
  return [
    ...inputs.keys(),
    ...order.filter((step) => includeTargets || taken.has(step)).map((step) => steps[step].name),
  ];
}
