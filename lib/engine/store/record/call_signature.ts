import { isPlainObject } from "../../../base/objects.ts";
import { sha256 } from "../../../base/runtime/sha256.ts";
import { fillArguments } from "../../define/arguments.ts";
import { type Declaration, declarationOf } from "../../define/declaration.ts";
import type { GrowingPlan } from "../../define/growing_plan.ts";
import type { Plan } from "../../define/plan.ts";
import type { PlannedTask } from "../../define/planned_task.ts";
import { digest } from "../hashes.ts";

/** How deep data is looked for beside what cannot be hashed, which may lead in circles. */
const MOST_LEVELS = 4;

/** A list of primitives that is no longer than this stands for itself: hashing it would cost more than a tiny task. */
const LONGEST_SPELLED = 32;

type Digest = (value: unknown) => string;

/**
 * A hash of the data in a value. Code and instances in it, which a task on the main thread may take, count as equal.
 */
function digestOfData(value: unknown, depth: number, digest: Digest): string {
  try {
    return digest(value);
  } catch {
    const isOpen = depth < MOST_LEVELS && (Array.isArray(value) || isPlainObject(value));
    return digest(isOpen && Object.entries(value).map(([key, part]) => [key, digestOfData(part, depth + 1, digest)]));
  }
}

/** The slot of an item has no name. */
function nameOf({ byDeclaration }: Plan, input: Declaration, names: readonly string[]): string {
  return byDeclaration.has(input) ? names[byDeclaration.get(input)!.index] : "";
}

/** {@link signatureOf}, always as a hash that `digest` makes. */
export function hashedSignature(
  plan: Plan,
  { args, declaration: { recipe } }: PlannedTask,
  digest: Digest,
  names: readonly string[] = plan.dag.names,
): string | undefined {
  if (!args || (args.values.length === 0 && !recipe)) return undefined;
  const values = fillArguments(args, (input) => ({ resultOf: nameOf(plan, input, names) }));
  return digestOfData(recipe ? { recipe, values } : values, 0, digest).slice(0, 16);
}

function spell(value: unknown): string | undefined {
  if (typeof value === "string") return ` ${JSON.stringify(value)}`;
  return typeof value === "number" && !Object.is(value, -0) ? ` ${value}` : undefined;
}

function shorten(text: string): string {
  return text.length > LONGEST_SPELLED ? sha256(text).slice(0, 16) : text;
}

/**
 * What tells a task from another of the same name: the arguments, and in a pipeline file the operation, that were
 * written for it. Tasks among them go by `names`.
 */
export function signatureOf(plan: Plan, task: number, names: readonly string[] = plan.dag.names): string | undefined {
  const planned = plan.tasks[task];
  const { args, declaration: { recipe } } = planned;
  if (recipe || !args?.values.length) return hashedSignature(plan, planned, digest, names);
  let text = "";
  for (const value of args.values) {
    const input = declarationOf(value);
    const spelled = input ? ` @${JSON.stringify(nameOf(plan, input, names))}` : spell(value);
    if (spelled === undefined) return hashedSignature(plan, planned, digest, names);
    text += spelled;
  }
  return shorten(text);
}

/** The same for what all the items of a map have in common. */
export function sharedSignature(plan: Plan, map: number): string | undefined {
  return hashedSignature(plan, plan.tasks[map].map!.item, digest);
}

/**
 * What tells an item from the others of its map: its value, or that of the first item in its row of maps. Undefined for
 * one that cannot be hashed whole, since two such would look alike.
 */
export function itemSignature(graph: GrowingPlan, item: number): string | undefined {
  for (let source; (source = graph.sourceOf(item)) !== undefined;) item = source;
  const value = graph.valueOf(item);
  const spelled = spell(value);
  try {
    return spelled === undefined ? digest(value).slice(0, 16) : shorten(spelled);
  } catch {
    return undefined;
  }
}
