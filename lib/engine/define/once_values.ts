import { unpack } from "../values/packing.ts";
import { BUILT_IN_MODULE, type Definition } from "./definition.ts";
import { ownOnceCalls } from "./once.ts";

/**
 * The values of `once` that a function's code depends on, under labels such as `tasks.ts folder`, which stay when lines
 * move. A call that threw gives the text of its error. It waits for those that are pending.
 */
export async function onceValuesOf(definition: Definition): Promise<Map<string, unknown>> {
  const values = new Map<string, unknown>();
  const calls = ownOnceCalls();
  if (calls.length === 0 || definition.origin?.module === BUILT_IN_MODULE) return values;
  const { nameOnceCalls } = await import("./top_level/once_names.ts");
  const counts = new Map<string, number>();
  for (const [name, call] of nameOnceCalls(definition, calls)) {
    await call.settled;
    const count = counts.set(name, (counts.get(name) ?? 0) + 1).get(name)!;
    const { threw, packed } = call.ending!;
    values.set(count === 1 ? name : `${name}#${count}`, threw ? String(unpack(packed)) : unpack(packed));
  }
  return values;
}
