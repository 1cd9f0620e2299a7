import { isUserFrame, parseFrames } from "../../base/runtime/stack.ts";
import type { Declaration } from "./declaration.ts";
import type { Definition } from "./definition.ts";
import { sourceText } from "./source_text.ts";

/** The `load` of `const load = mark(…)`. A task in a list has no other name, although it may be an export. */
function variableName({ trace, definition }: Declaration, linesOf: Map<string, string[]>): string | undefined {
  // Only the first tasks have a trace of their own, but a function without a name is defined where it is written.
  const frame = parseFrames((trace ?? definition.trace)?.stack).find(isUserFrame);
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
 * tasks that are named after their function get a number from the second on. `onStem` hears of each of those, with
 * its name without the number.
 */
export function nameTasks(
  tasks: readonly Declaration[],
  keys: ReadonlyMap<Declaration, string>,
  onStem?: (index: number, stem: string) => void,
): string[] {
  const chosen = (task: Declaration) => task.name ?? task.method;
  const own = (task: Declaration) => chosen(task) ?? (task.origin?.name === undefined ? keys.get(task) : undefined);

  const names = tasks.map(own);
  if (!names.includes(undefined)) return names as string[];

  const bearers = new Map<string, Definition>();
  names.forEach((name, index) => name === undefined || bearers.set(name, tasks[index].definition));
  const taken = new Set(bearers.keys());
  const linesOf = new Map<string, string[]>();
  const stems = new Map<Declaration, string>();
  const counters = new Map<string, { last: number }>();
  // A numbered name can clash only with one that an author has numbered. Most graphs need not look.
  let anyNumbered = [...taken].some((name) => name.includes("#"));
  const stemOf = (task: Declaration) => {
    const origin = task.origin ?? task;
    if (stems.has(origin)) return stems.get(origin)!;
    const stem = own(origin) ?? nameOfBody(origin) ?? variableName(origin, linesOf) ?? "task";
    if (task.origin) stems.set(origin, stem);
    anyNumbered ||= stem.includes("#");
    return stem;
  };

  return tasks.map((task, index) => names[index] === undefined ? stemOf(task) : "").map((stem, index) => {
    if (names[index] !== undefined) return names[index];
    const { name: chosenStem, definition } = tasks[index].origin ?? tasks[index];
    if (chosenStem !== undefined && bearers.get(stem) !== definition) {
      if (bearers.has(stem)) return stem;
      bearers.set(stem, definition);
    }
    onStem?.(index, stem);
    const counter = counters.get(stem) ?? counters.set(stem, { last: 0 }).get(stem)!;
    while (true) {
      const name = ++counter.last === 1 ? stem : `${stem}#${counter.last}`;
      if ((counter.last > 1 && !anyNumbered) || taken.size < taken.add(name).size) return name;
    }
  });
}
