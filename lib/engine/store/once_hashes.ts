import type { Definition } from "../define/definition.ts";
import { type OwnOnceCall, ownOnceCalls } from "../define/once.ts";
import { onceCallsOf } from "../define/once_values.ts";
import type { Plan } from "../define/plan.ts";
import { callsOf } from "../define/planned_task.ts";
import { unpack } from "../values/packing.ts";
import { received } from "../values/value.ts";
import { digest } from "./hashes.ts";
import { uniqueName } from "./store_folder.ts";

/** How long a run waits for a pending value, to see whether it is the same. It may itself be waiting for a task. */
const PATIENCE_MS = 3000;

const hashes = new WeakMap<object, string>();

function hashOf({ ending }: OwnOnceCall): string {
  // One that is pending equals no other.
  if (!ending) return uniqueName();
  const { threw, packed } = ending;
  return hashes.get(ending) ??
    hashes.set(ending, digest(threw ? [String(unpack(packed))] : received(packed))).get(ending)!;
}

/** Hashes of the values of `once` that functions depend on. What a function made holds only for the same. */
export class OnceHashes {
  readonly #calls = new Map<Definition, [label: string, OwnOnceCall][]>();

  /** Finds the calls that the functions of a plan depend on. */
  static async of(plan: Plan): Promise<OnceHashes> {
    const found = new OnceHashes();
    if (ownOnceCalls().length === 0) return found;
    const shared = plan.setupWorker ? await onceCallsOf(plan.setupWorker) : [];
    const all = plan.tasks.flatMap(callsOf);
    for (const definition of new Set(all.map(({ declaration }) => declaration.definition))) {
      const calls = [...shared, ...await onceCallsOf(definition)];
      if (calls.length > 0) found.#calls.set(definition, calls);
    }
    return found;
  }

  /** Waits a while for those that are pending. */
  async settle(): Promise<void> {
    const pending = [...this.#calls.values()].flat().filter(([, { ending }]) => !ending);
    if (pending.length === 0) return;
    const { promise, resolve } = Promise.withResolvers();
    const timer = setTimeout(resolve, PATIENCE_MS);
    await Promise.race([promise, Promise.all(pending.map(([, { settled }]) => settled))]);
    clearTimeout(timer);
  }

  /** The hash for a function, as its values are now. Undefined if it depends on none. */
  get(definition: Definition): string | undefined {
    const calls = this.#calls.get(definition);
    return calls && digest(calls.map(([label, call]) => [label, hashOf(call)])).slice(0, 16);
  }
}
