import { isUserFrame, parseFrames } from "../runtime/stack.ts";
import type { Declaration } from "./declaration.ts";
import { sourceText } from "./source_text.ts";

/** The `load` of `const load = mark(…)`. A task in a list has no other name, although it may be an export. */
function variableName({ trace }: Declaration, linesOf: Map<string, string[]>): string | undefined {
  const frame = parseFrames(trace?.stack).find(isUserFrame);
  if (!frame) return undefined;
  if (!linesOf.has(frame.module)) linesOf.set(frame.module, sourceText(frame.module).split("\n"));
  const upToCall = linesOf.get(frame.module)![frame.line - 1]?.slice(0, frame.column + "stage(".length) ?? "";
  return /.*\b(?:const|let|var)\s+([\p{ID_Continue}$]+)\s*(?::[^=]+)?=\s*(?:mark|stage)\b[^;]*$/u.exec(upToCall)?.[1];
}

function nameOfBody({ definition: { body } }: Declaration): string | undefined {
  const { name } = body as { name?: unknown };
  if (typeof name === "string" && name) return name;
  return typeof body === "object" && body.constructor !== Object ? body.constructor?.name || undefined : undefined;
}

/**
 * The name of each task in one graph.
 *
 * A name that the author chose, or a key, is taken as it is, so that a clash is an error. The calls of one stage and
 * tasks that are named after their function get a number from the second on.
 */
export function nameTasks(tasks: readonly Declaration[], keys: ReadonlyMap<Declaration, string>): string[] {
  const chosen = (task: Declaration) => task.name ?? task.method;
  const own = (task: Declaration) => chosen(task) ?? (task.origin?.name === undefined ? keys.get(task) : undefined);

  const names = tasks.map(own);
  if (!names.includes(undefined)) return names as string[];

  const taken = new Set(names);
  const bearers = new Map(tasks.map((task, index) => [names[index], task.definition]));
  const linesOf = new Map<string, string[]>();
  const stems = new Map<Declaration, string>();
  const lastNumber = new Map<string, number>();
  return tasks.map((task, index) => {
    if (names[index] !== undefined) return names[index];
    const origin = task.origin ?? task;
    let stem = stems.get(origin);
    if (stem === undefined) {
      stem = own(origin) ?? nameOfBody(origin) ?? variableName(origin, linesOf) ?? "task";
      if (task.origin) stems.set(origin, stem);
    }
    if (origin.name !== undefined) {
      if ((bearers.get(stem) ?? origin.definition) !== origin.definition) return stem;
      bearers.set(stem, origin.definition);
    }
    let number = lastNumber.get(stem) ?? 0;
    let name: string;
    do name = ++number === 1 ? stem : `${stem}#${number}`; while (taken.has(name));
    lastNumber.set(stem, number);
    taken.add(name);
    return name;
  });
}
