import { isPlainObject, setOwn } from "../../base/objects.ts";
import { type Declaration, declarationOf, optionalOf } from "./declaration.ts";

type Container = unknown[] | Record<string, unknown>;

/** The arguments of a stage, and where in them tasks stand for their results. */
export interface Arguments {
  readonly values: readonly unknown[];
  /** The tasks among them, at any depth. */
  readonly inputs: readonly Declaration[];
  /** The arrays and objects inside `values` that lead to a task. Only these are copied to put a result in. */
  readonly holders: readonly Container[];
  /** Those of `inputs` that were given through `optional`. */
  readonly optional?: readonly Declaration[];
}

const NONE: readonly never[] = [];
const NO_ARGUMENTS: Arguments = { values: NONE, inputs: NONE, holders: NONE };

function isContainer(value: unknown): value is Container {
  return Array.isArray(value) || isPlainObject(value);
}

/** Arguments that hold no task. */
export function plainArguments(values: readonly unknown[]): Arguments {
  return { values, inputs: NONE, holders: NONE };
}

/** Finds the tasks in a stage's arguments. The arguments may be of any depth and hold cycles. */
export function scanArguments(values: readonly unknown[] | undefined): Arguments {
  if (!values?.length) return NO_ARGUMENTS;
  if (!values.some((value) => isContainer(value) || optionalOf(value))) {
    const inputs = values.some(declarationOf) ? values.map(declarationOf).filter((input) => input !== undefined) : NONE;
    return { values, inputs, holders: NONE };
  }

  const inputs: Declaration[] = [];
  const optional: Declaration[] = [];
  const holders = new Set<Container>();
  const containersOf = new Map<Container, Container[]>([[values as unknown[], []]]);
  for (const container of containersOf.keys()) {
    for (const item of Array.isArray(container) ? container : Object.values(container)) {
      const input = declarationOf(item);
      if (input) {
        inputs.push(input);
        holders.add(container);
        if (optionalOf(item)) optional.push(input);
      } else if (isContainer(item)) {
        if (!containersOf.get(item)?.push(container)) containersOf.set(item, [container]);
      }
    }
  }
  for (const holder of holders) for (const outer of containersOf.get(holder)!) holders.add(outer);
  holders.delete(values as unknown[]);
  return { values, inputs, holders: [...holders], ...optional.length > 0 && { optional } };
}

/** The arguments with each task replaced by `resultOf` it. The stage's own arguments stay as they are. */
export function fillArguments(
  { values, inputs, holders }: Arguments,
  resultOf: (input: Declaration) => unknown,
): readonly unknown[] {
  if (inputs.length === 0) return values;
  const copies = holders.length === 0 ? undefined : new Map<unknown, Container>(
    holders.map((holder) => [holder, Array.isArray(holder) ? [] : Object.create(Object.getPrototypeOf(holder))]),
  );
  const fill = (item: unknown) => {
    const input = declarationOf(item);
    return input ? resultOf(input) : copies?.get(item) ?? item;
  };
  for (const holder of holders) {
    const copy = copies!.get(holder) as Record<string, unknown>;
    for (const [key, item] of Object.entries(holder)) setOwn(copy, key, fill(item));
  }
  return values.map(fill);
}
