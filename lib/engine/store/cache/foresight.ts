import { type Declaration, declarationOf } from "../../define/declaration.ts";
import type { PlannedTask } from "../../define/planned_task.ts";
import type { Attempt } from "../../execute/executor.ts";
import { FilePatterns } from "../file_patterns.ts";
import { type Cache, changedRead, NOT_WHOLE, opened, type ReadNow } from "./cache.ts";
import type { CacheEntry } from "./cache_folder.ts";
import { forItem, itemText } from "./item_files.ts";
import {
  ARGUMENT_PART,
  argumentParts,
  changedParts,
  fileContent,
  HASHING,
  INPUT_PART,
  type Parts,
  settingsOf,
  SETUP_PART,
  spelledOut,
} from "./key.ts";
import { isFile, type Output } from "./outputs.ts";
import { isUpstreamPart } from "./upstream.ts";

/** What the cache would do for a task. If it is `unsure`, that depends on something that has not run. */
export type Foreseen =
  | { readonly kind: "hit"; readonly entry: CacheEntry }
  | { readonly kind: "miss"; readonly reason: string }
  | { readonly kind: "unsure" };

/** A task as a dry run comes to it. */
export interface Prospect extends Pick<Attempt, "task" | "name" | "planned" | "args" | "resultOf"> {
  /** Whether a task before it runs, or may. */
  readonly isAfterRun: boolean;
  /** Whether the result that stands for an argument has yet to be made. */
  isUnknown(input: Declaration): boolean;
  readonly read: ReadNow;
}

/** Looks tasks up in their order, as a run would, without running or restoring anything. */
export class Foresight {
  readonly #cache: Cache;
  /** The outputs of tasks that would run, or be cleaned. */
  readonly #rewritten: FilePatterns[] = [];
  /** What hits would put back, by path. */
  readonly #restored = new Map<string, Output>();

  constructor(cache: Cache) {
    this.#cache = cache;
  }

  /** Notes that the outputs of a task may change. */
  async rewrites(planned: PlannedTask): Promise<void> {
    const { outputs } = settingsOf(planned);
    if (outputs.length > 0) this.#rewritten.push(await FilePatterns.of(this.#cache.folder.project, outputs));
  }

  /** The parts of a key, one for each input, as they will be when the hits so far have been restored. */
  async #afterRestores(planned: PlannedTask, parts: Parts): Promise<Parts> {
    const spelled = spelledOut(parts);
    const inputs = await FilePatterns.of(this.#cache.folder.project, settingsOf(planned).inputs);
    for (const output of this.#restored.values()) {
      const [path, hash, mode] = output;
      if (isFile(output) && inputs.has(path)) spelled[INPUT_PART + path] = fileContent(hash, mode);
    }
    return spelled;
  }

  /** Whether a part of a key may be another when the task's turn has come. */
  #mayChange(part: string, parts: Parts, { args, isAfterRun, isUnknown }: Prospect): boolean {
    if (part.startsWith(ARGUMENT_PART)) {
      const input = declarationOf(args?.values[Number(part.slice(ARGUMENT_PART.length)) - 1]);
      return input ? isUnknown(input) : !!args?.holders.length && args.inputs.some(isUnknown);
    }
    if (part === SETUP_PART) return this.#cache.upstream.graph.plan.setupState !== undefined;
    if (!part.startsWith(INPUT_PART)) return isAfterRun && isUpstreamPart(part);
    const path = part.slice(INPUT_PART.length);
    const isLeftToRestore = this.#restored.has(path) && !isFile(this.#restored.get(path)!);
    return isLeftToRestore || this.#rewritten.some((outputs) => outputs.has(path)) || (isAfterRun && !(part in parts));
  }

  /** What the cache would do for a task with the option `cache`. */
  async foresee(prospect: Prospect): Promise<Foreseen> {
    const { upstream, folder } = this.#cache;
    let { planned } = prospect;
    let foreseen: Foreseen;
    try {
      const item = itemText(upstream.graph, prospect);
      if (item !== undefined) planned = await forItem(folder.project, planned, item);
      foreseen = await this.#lookUp(prospect, planned);
    } catch (error) {
      foreseen = { kind: "miss", reason: (error as Error).message };
    }
    upstream.made.set(prospect.task, { planned, head: foreseen.kind === "hit" ? foreseen.entry.head : undefined });
    if (foreseen.kind !== "hit") await this.rewrites(planned);
    return foreseen;
  }

  async #lookUp(prospect: Prospect, planned: PlannedTask): Promise<Foreseen> {
    const cache = this.#cache;
    const { task, name, args, isAfterRun, isUnknown, read } = prospect;
    const key = await cache.keyOf(task, planned);
    let reason = cache.obstacleTo(planned, key.code) ?? (cache.force ? "it is forced to run" : undefined);
    if (reason) return { kind: "miss", reason };
    const own = await this.#afterRestores(planned, key.parts);
    const call = cache.callOf(planned, argumentParts(prospect, HASHING));
    // With other arguments, a numbered call may find the entry of another.
    let isUnsure = call !== undefined && args!.inputs.some(isUnknown);
    const stateMayChange = isAfterRun || cache.upstream.graph.plan.setupState !== undefined;

    for (const stored of cache.entries.entriesOf(cache.ownerOf(name, planned), call)) {
      const { entry, hashing } = await opened(stored);
      const parts = {
        ...key.code.parts,
        ...argumentParts(prospect, hashing),
        ...own,
        ...cache.keys.setupPart(hashing),
      };
      const changed = changedParts(entry.head.parts, parts);
      const otherRead = changedRead(entry.head, read, hashing);
      const certain = changed.find((part) => !this.#mayChange(part, parts, prospect)) ??
        (stateMayChange ? undefined : otherRead) ??
        ((entry.head.namedAs ?? name) === name ? undefined : "its name, which it reads,");
      if (certain) reason ??= `${certain} changed`;
      else if (isAfterRun || otherRead || changed.length > 0) isUnsure = true;
      else if (!(reason = await this.#whyNotUsable(entry, name, planned))) return { kind: "hit", entry };
    }
    return isUnsure ? { kind: "unsure" } : { kind: "miss", reason: reason ?? "it has no entry yet" };
  }

  /** Why an entry that fits would not be used. If it would, notes what that puts back. */
  async #whyNotUsable(entry: CacheEntry, name: string, planned: PlannedTask): Promise<string | undefined> {
    const cache = this.#cache;
    const reserved = cache.reserve(entry, name);
    if (reserved) return reserved;
    const [outputs, stored] = [await cache.outputsOf(planned), entry.head.outputs];
    const { clean } = settingsOf(planned);
    const found = await cache.wanting(entry, planned, cache.ownerOf(name, planned), outputs);
    // `clean` deletes what stands in the way among the outputs themselves.
    const comparison = typeof found === "string" && clean ? await outputs.compare(stored) : undefined;
    const isCleared = comparison && "blocker" in comparison && outputs.find().items.has(comparison.blocker);
    const wanting = isCleared ? [...stored.keys()] : found;
    if (typeof wanting === "string") return wanting;
    if (!await cache.entries.canSupply(entry, wanting)) return NOT_WHOLE;
    for (const index of wanting) this.#restored.set(stored[index][0], stored[index]);
    // And what else is there.
    if (clean && outputs.find().items.size > stored.length - wanting.length) {
      await this.rewrites(planned);
    }
  }
}
