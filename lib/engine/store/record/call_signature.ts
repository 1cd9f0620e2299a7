import { isPlainObject } from "../../../base/objects.ts";
import { sha256 } from "../../../base/runtime/sha256.ts";
import { fillArguments } from "../../define/arguments.ts";
import { declarationOf } from "../../define/declaration.ts";
import type { Plan } from "../../define/plan.ts";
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

/** {@link signatureOf}, always as a hash that `digest` makes. */
export function hashedSignature(
  { dag, tasks, byDeclaration }: Plan,
  task: number,
  digest: Digest,
  names: readonly string[] = dag.names,
): string | undefined {
  const { args, declaration: { recipe } } = tasks[task];
  if (!args || (args.values.length === 0 && !recipe)) return undefined;
  const values = fillArguments(args, (input) => ({ resultOf: names[byDeclaration.get(input)!.index] }));
  return digestOfData(recipe ? { recipe, values } : values, 0, digest).slice(0, 16);
}

/**
 * What tells a task from another of the same name: the arguments, and in a pipeline file the operation, that were
 * written for it. Tasks among them go by `names`.
 */
export function signatureOf(plan: Plan, task: number, names: readonly string[] = plan.dag.names): string | undefined {
  const { args, declaration: { recipe } } = plan.tasks[task];
  if (recipe || !args?.values.length) return hashedSignature(plan, task, digest, names);
  let text = "";
  for (const value of args.values) {
    const input = declarationOf(value);
    if (input) text += ` @${JSON.stringify(names[plan.byDeclaration.get(input)!.index])}`;
    else if (typeof value === "string") text += ` ${JSON.stringify(value)}`;
    else if (typeof value === "number" && !Object.is(value, -0)) text += ` ${value}`;
    else return hashedSignature(plan, task, digest, names);
  }
  return text.length > LONGEST_SPELLED ? sha256(text).slice(0, 16) : text;
}
