import { badValue, checkOptions, checkRecord, checkString } from "../../base/checks.ts";
import { isPlainObject } from "../../base/objects.ts";
import { UsageError } from "../../base/usage_error.ts";
import { quote } from "../../base/wording.ts";
import { fillArguments, scanArguments } from "../define/arguments.ts";
import { callError, type Declaration, declarationOf, type Task } from "../define/declaration.ts";
import { nameTasks } from "../define/naming.ts";
import type { Stage } from "../define/stage.ts";
import { withOptions } from "../graph/task_options.ts";
import { pack } from "../values/packing.ts";
import { type Position, readSpace, subspace } from "./space.ts";

/** What {@link pdim} takes: one of `values`, `range`, `linspace` and `logspace`, and any of the rest. */
export interface DimensionOptions<T> {
  /** Its values, which must differ. */
  readonly values?: ArrayLike<T> & object;
  /** Whole numbers, as Python's `range` gives them: without `stop`. */
  readonly range?: readonly [stop: number] | readonly [start: number, stop: number, step?: number];
  /** Evenly spaced numbers, 50 by default. */
  readonly linspace?: readonly [start: number, stop: number, count?: number, endpoint?: boolean];
  /** The powers of `base`, or 10, to evenly spaced numbers. */
  readonly logspace?: readonly [start: number, stop: number, count?: number, endpoint?: boolean, base?: number];
  /** Its value when all others are masked. */
  readonly default?: T;
  /** What it is called. By default the end of its path. */
  readonly name?: string;
  /** Lower comes first, and so changes more slowly. Those without come last, in the order of their paths. */
  readonly order?: number;
  /** Which values to leave out, or true for all. The other points keep their numbers. */
  readonly mask?: boolean | readonly boolean[];
  /** What its values are converted to. */
  readonly as_type?: "int" | "float" | "str" | "bool";
  /** The name or the path of a dimension that it moves with, so that it adds no points. */
  readonly target_name?: string | readonly (string | number)[];
}

/** A dimension whose values are `T`. It is the plain data that its YAML tag is read as. */
export interface Pdim<T> {
  /** Never there. It carries the type of the values. */
  readonly "~values": T;
}

/** A space from a file, whose points have the parameters `P`. */
export interface LoadedSpace<P> {
  /** Never there. It carries the type of the parameters. */
  readonly "~params": P;
  /** The parameters, in which each tag is an object with that one key. */
  readonly "!pspace": Record<string, unknown>;
}

/** The parameters of one point of the space `S`. */
export type Params<S> = S extends LoadedSpace<infer P> ? P
  : S extends Pdim<infer T> ? Params<T>
  : S extends Task<infer R> ? R
  : S extends Date | RegExp | ArrayBufferView | ReadonlyMap<unknown, unknown> | ReadonlySet<unknown> ? S
  : S extends object ? { [K in keyof S]: Params<S[K]> }
  : S;

/** Options of {@link sweep}. */
export interface SweepOptions {
  /** What the names of its tasks begin with. By default the name of the stage. */
  readonly name?: string;
  /** Only these points: for the name of a dimension, a value or a list of them. They keep their numbers. */
  readonly subspace?: Readonly<Record<string, unknown>>;
}

/** Writes a dimension of a space for {@link sweep}, whose values are converted to text. */
export function pdim(options: DimensionOptions<unknown> & { readonly as_type: "str" }): Pdim<string>;
/** Writes a dimension whose values are converted to booleans. */
export function pdim(options: DimensionOptions<unknown> & { readonly as_type: "bool" }): Pdim<boolean>;
/** Writes a dimension whose values are converted to numbers. */
export function pdim(options: DimensionOptions<unknown> & { readonly as_type: "int" | "float" }): Pdim<number>;
/** Writes a dimension of a space for {@link sweep}, as `!pdim` does in YAML. */
export function pdim<T = number>(options: DimensionOptions<T>): Pdim<T>;
export function pdim(options: DimensionOptions<unknown>): unknown {
  if (!isPlainObject(options as unknown)) {
    throw callError(badValue("A dimension", "an object such as { values: [1, 2] }", options).message);
  }
  const values = ArrayBuffer.isView(options.values) && { values: Array.from(options.values) };
  return { [options.target_name === undefined ? "!pdim" : "!coupled-pdim"]: { ...options, ...values } };
}

/** A task on the main thread may change its parameters, which the next one must not see. */
function copyOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyOf);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copyOf(item)]));
}

function makeTasks(space: unknown, stage: unknown, options: unknown): Stage[] {
  const template = declarationOf(stage);
  if (template?.kind !== "stage") throw badValue("What is swept", "made by stage()", stage);
  const given = checkOptions<SweepOptions>(options, { name: checkString, subspace: checkRecord });
  const { points } = subspace(readSpace(space), given.subspace);
  // What cannot be hashed would let a resumed run take one point's result for another's.
  pack(fillArguments(scanArguments([space]), () => null)[0], "space");

  const stem = given.name ?? nameTasks([template], new Map())[0];
  const { cache } = template.settings;
  const shared = cache && cache.outputs.find((path) => !path.startsWith("!") && !path.includes("{id}"));
  if (shared) {
    throw new UsageError(
      `All points of ${quote(stem)} would restore the output ${quote(shared)}. Put {id} into its path`,
    );
  }
  const hasFiles = cache && [...cache.inputs, ...cache.outputs].some((path) => path.includes("{id}"));
  return points.map(({ params, state, id, coords }) => {
    const task = (stage as (...args: unknown[]) => Stage)(copyOf(params), { state, id, coords: copyOf(coords) });
    const declaration = task["~tdrun"] as Declaration;
    declaration.name = `${stem}/${id}`;
    if (hasFiles) {
      const [inputs, outputs] = [cache.inputs, cache.outputs].map((all) =>
        all.map((path) => path.replaceAll("{id}", id))
      );
      declaration.settings = withOptions(declaration.settings, { cache: { ...cache, inputs, outputs } });
    }
    return task;
  });
}

/**
 * Makes one task for each point of a space, named `NAME/ID`. Each is a call of `stage`, with its options. In the
 * `inputs` and `outputs` of its cache, `{id}` is the point's.
 *
 * ```ts
 * import { pdim, stage, sweep } from "tdrun";
 *
 * const grow = stage("grow", ({ rate, years }: { rate: number; years: number }) => (1 + rate) ** years);
 * const runs = sweep({ rate: pdim({ linspace: [0, 0.1, 11] }), years: 30 }, grow);
 * ```
 *
 * @throws {UsageError} with the path of a dimension that is wrong.
 */
export function sweep<S extends object, R>(
  space: S,
  stage: Stage<[params: Params<S>, position: Position], R>,
  options?: SweepOptions,
): Stage<[params: Params<S>, position: Position], R>[];
/** Sweeps a stage that takes only the parameters, or only some of them. */
export function sweep<S extends object, A extends unknown[], R>(
  space: S,
  stage:
    & Stage<A, R>
    & (((...args: A) => void) extends (params: Params<S>, position: Position) => void ? unknown
      : { readonly "must take": Params<S> }),
  options?: SweepOptions,
): Stage<A, R>[];
export function sweep(space: unknown, stage: unknown, options: unknown = {}): unknown {
  try {
    return makeTasks(space, stage, options);
  } catch (error) {
    throw callError((error as Error).message);
  }
}
