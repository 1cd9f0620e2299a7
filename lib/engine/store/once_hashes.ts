import type { Definition } from "../define/definition.ts";
import { ownOnceCalls } from "../define/once.ts";
import { onceValuesOf } from "../define/once_values.ts";
import type { Plan } from "../define/plan.ts";
import { digest } from "./hashes.ts";

/** For each function that depends on values of `once`, a hash of those. What it made holds only for the same. */
export type OnceHashes = ReadonlyMap<Definition, string>;

/** The {@link OnceHashes} of a plan. */
export async function hashOnceValues(plan: Plan): Promise<OnceHashes> {
  const hashes = new Map<Definition, string>();
  if (ownOnceCalls().length === 0) return hashes;
  const shared = plan.setupWorker ? await onceValuesOf(plan.setupWorker) : [];
  const all = plan.tasks.flatMap((planned) => [planned, ...planned.fallbacks]);
  for (const definition of new Set(all.map(({ declaration }) => declaration.definition))) {
    const values = [...shared, ...await onceValuesOf(definition)];
    if (values.length > 0) hashes.set(definition, digest(values).slice(0, 16));
  }
  return hashes;
}
