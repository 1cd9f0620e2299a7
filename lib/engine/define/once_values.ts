import { BUILT_IN_MODULE, type Definition } from "./definition.ts";
import { type OwnOnceCall, ownOnceCalls } from "./once.ts";

/** The calls of `once` that a function's code depends on, under labels such as `tasks.ts folder`, which stay when lines move. */
export async function onceCallsOf(definition: Definition): Promise<Map<string, OwnOnceCall>> {
  const labelled = new Map<string, OwnOnceCall>();
  const calls = ownOnceCalls();
  if (calls.length === 0 || definition.origin?.module === BUILT_IN_MODULE) return labelled;
  const { nameOnceCalls } = await import("./top_level/once_names.ts");
  const counts = new Map<string, number>();
  for (const [name, call] of nameOnceCalls(definition, calls)) {
    const count = counts.set(name, (counts.get(name) ?? 0) + 1).get(name)!;
    labelled.set(count === 1 ? name : `${name}#${count}`, call);
  }
  return labelled;
}
