import { stampOf } from "../../../base/runtime/file_stamp.ts";
import { userPosition } from "../../../base/runtime/stack.ts";
import { quote } from "../../../base/wording.ts";
import type { PlannedTask } from "../../define/planned_task.ts";
import type { Attempt, Outcome, OutputKind } from "../../execute/executor.ts";
import type { AttemptCache, CacheHit } from "../../schedule/run_store.ts";
import type { Space, Write } from "../../state/state_link.ts";
import type { StateStore } from "../../state/state_store.ts";
import { portable, unpack } from "../../values/packing.ts";
import { packedOf, received, Value } from "../../values/value.ts";
import { digest } from "../hashes.ts";
import { maskedLog, withSecrets } from "../stored_secrets.ts";
import { fromStored, toStored } from "../stored_writes.ts";
import { type Cache, changedRead, type Key, NOT_WHOLE, opened, type ReadNow } from "./cache.ts";
import type { CacheEntry } from "./cache_folder.ts";
import { forItem, itemText } from "./item_files.ts";
import type { Made } from "./upstream.ts";
import { argumentParts, changedPart, HASHING, type Hashing, settingsOf, variablesNamed } from "./key.ts";
import { OutputClaim } from "./output_claims.ts";
import type { Outputs } from "./outputs.ts";

const MAX_VALUE_BYTES = 128 * 1024 * 1024;
const MAX_LOG_CHARACTERS = 1024 * 1024;

/** An attempt's key, and where its entries are. */
interface EntryKey extends Key {
  readonly owner: string;
  readonly call: string | undefined;
  readonly outputs: Outputs;
}

function readerOf(store: StateStore): ReadNow {
  return (space, key) =>
    key === null ? { exists: true, value: store.keys(undefined, space).sort() } : store.read(undefined, space, key);
}

/**
 * One attempt's dealings with the cache: it looks for a hit, follows the task if there is none, and stores what it did.
 */
export class CachingAttempt implements AttemptCache {
  readonly #cache: Cache;
  readonly #task: number;
  readonly #name: string;
  /** Whether it is the task's own attempt, and not that of a fallback. */
  readonly #isOwn: boolean;
  /** For an item, this gets that item's files. */
  #planned: PlannedTask;
  #item: string | undefined;
  /** What the task saw of each thing that it read. Stored values never change, so hashing can wait. */
  readonly #reads = new Map<string, { space: Space; key: string | undefined; exists: boolean; value: unknown }>();
  readonly #writes: Write[] = [];
  readonly #log: [OutputKind, string][] = [];
  #logLength = 0;
  #key: EntryKey | undefined;
  #claim: OutputClaim | undefined;
  #startedAt = 0;
  /** The input that was written to while the task last ran with this key. */
  #touchedBefore: string | undefined;
  /** Why this attempt cannot be stored. */
  #obstacle: string | undefined;

  constructor(cache: Cache, task: number, planned: PlannedTask) {
    const { names, tasks } = cache.upstream.graph;
    this.#isOwn = planned === tasks[task];
    this.#cache = cache;
    this.#task = task;
    this.#name = names[task];
    this.#planned = planned;
  }

  #noteMade(head?: Made["head"]): void {
    if (this.#isOwn) this.#cache.upstream.made.set(this.#task, { planned: this.#planned, head });
  }

  async #takeItem(attempt: Attempt): Promise<void> {
    const { upstream: { graph }, folder } = this.#cache;
    const item = this.#item = itemText(graph, attempt);
    if (item === undefined) return;
    this.#planned = await forItem(folder.project, attempt.planned, item);
    if (settingsOf(this.#planned).inputs.length === 0 && graph.sourceOf(this.#task) === undefined) {
      this.#cache.checkItem(attempt.planned, item);
    }
  }

  async #findKey(attempt: Attempt): Promise<EntryKey> {
    await this.#takeItem(attempt);
    this.#noteMade();
    const [cache, planned] = [this.#cache, this.#planned];
    const key = await cache.keyOf(this.#task, planned);
    const variables = settingsOf(planned).env.filter((pattern) => variablesNamed(pattern).length === 0);
    for (
      const [option, patterns, what] of [["inputs", key.inputs.unmatched, "file"], [
        "env",
        variables,
        "variable",
      ]] as const
    ) {
      for (const pattern of patterns) {
        cache.folder.logger.warn(
          `The pattern ${quote(pattern)} among the ${option} of task ${
            quote(planned.stem ?? this.#name)
          } matches no ${what}`,
        );
      }
    }
    const args = argumentParts(attempt, HASHING);
    return {
      ...key,
      // What the arguments say of a change is plainer than what the tasks that made them do.
      parts: Object.keys(args).length > 0 ? { ...key.code.parts, ...args, ...key.parts } : key.parts,
      owner: cache.ownerOf(this.#name, planned),
      call: cache.callOf(planned, args),
      outputs: await cache.outputsOf(planned),
    };
  }

  async lookUp(attempt: Attempt, store: StateStore, use: (hit: CacheHit) => void): Promise<void> {
    const { entries, folder: { logger }, force, keys } = this.#cache;
    this.#cache.upstream.made.delete(this.#task);
    let why: string | undefined;
    try {
      const { owner, call, parts, code } = this.#key = await this.#findKey(attempt);
      why = this.#obstacle = this.#cache.obstacleTo(this.#planned, code);
      for (const stored of force || why ? [] : entries.entriesOf(owner, call)) {
        const { entry, hashing } = await opened(stored);
        const theirs = hashing === HASHING
          ? parts
          : { ...parts, ...argumentParts(attempt, hashing), ...keys.setupPart(hashing) };
        const { namedAs = this.#name } = entry.head;
        const changed = changedPart(entry.head.parts, theirs) ?? changedRead(entry.head, readerOf(store), hashing) ??
          (namedAs === this.#name ? undefined : "its name, which it reads,");
        const problem = changed ? `${changed} changed` : await this.#useEntry(entry, hashing, attempt, store, use);
        if (!problem) return;
        why = changed ? why ?? problem : problem;
      }
    } catch (error) {
      why = (error as Error).message;
      if (!this.#key) this.#obstacle = why;
    }
    why ??= force ? "it is forced to run" : "it has no entry yet";
    logger.tell(`Task ${quote(this.#name)} missed the cache: ${why}`, true);
    this.#prepareToRun();
  }

  #claimOutputs(): void {
    const { outputs } = settingsOf(this.#planned);
    if (outputs.length > 0 && (this.#key || this.#item === undefined)) {
      this.#claim ??= new OutputClaim(this.#cache.folder, { task: this.#name, outputs });
    }
  }

  #clean(stored: CacheEntry["head"]["outputs"]): void {
    const { outputs, inputs, code } = this.#key!;
    outputs.clean(stored, [...inputs.stats.keys(), ...code.paths], () => this.#claimOutputs());
  }

  #prepareToRun(): void {
    this.#claimOutputs();
    this.#startedAt = Date.now();
    try {
      if (settingsOf(this.#planned).clean && this.#key) this.#clean([]);
    } catch (error) {
      this.#obstacle ??= `its outputs could not be emptied: ${(error as Error).message}`;
    }
  }

  /** Makes the outputs those of an entry. Returns why that could not be done. */
  async #restore(entry: CacheEntry): Promise<string | undefined> {
    const { outputs, owner } = this.#key!;
    const { clean, outputs: patterns } = settingsOf(this.#planned);
    if (patterns.length === 0) return undefined;
    if (clean) this.#clean(entry.head.outputs);
    const wanting = await this.#cache.wanting(entry, this.#planned, owner, outputs);
    if (typeof wanting === "string") return wanting;
    if (wanting.length > 0) this.#claimOutputs();
    if (!await this.#cache.restore(entry, outputs, wanting)) return NOT_WHOLE;
  }

  /** Returns why the entry could not be used after all. */
  async #useEntry(
    entry: CacheEntry,
    hashing: Hashing,
    attempt: Attempt,
    store: StateStore,
    use: (hit: CacheHit) => void,
  ): Promise<string | undefined> {
    const { entries, found } = this.#cache;
    const { head, name, values } = entry;
    this.#touchedBefore = head.touched ?? this.#touchedBefore;
    const refusal = this.#cache.reserve(entry, this.#name);
    if (refusal) return refusal;
    // A holder of the lock may have read a key that this entry writes.
    if (head.locked) await new Promise<void>((granted) => store.lock(attempt, granted));
    try {
      const changedNow = () => changedRead(head, readerOf(store), hashing)?.concat(" changed");
      const problem = changedNow() ?? await this.#restore(entry) ?? changedNow();
      if (problem) return problem;
      entries.use(entry);
      const [result, log, ...written] = values!;
      found.set(this.#name, { entry: name, durationMs: head.durationMs });
      this.#noteMade(head);
      use({
        value: received(result),
        writes: fromStored(head.writes, written),
        output: unpack(log) as CacheHit["output"],
        durationMs: head.durationMs,
        usedName: head.namedAs !== undefined,
      });
    } finally {
      store.forget(attempt);
    }
  }

  read(space: Space, key: string | undefined, exists: boolean, value: unknown): void {
    const id = JSON.stringify([space, key]);
    const known = this.#reads.get(id) ?? { space, key, exists, value };
    const own = space === "state" ? this.#writes.findLast((write) => write.key === key) : undefined;
    const isExpected = own
      ? Object.is(value instanceof Value ? value.encoded : value, own.packed)
      : Object.is(value, known.value);
    if (key === undefined ? String(value) !== String(known.value) : !isExpected) {
      this.#obstacle ??= `another task changed what it read of ${
        space === "state" ? "the state" : "the results"
      } while it ran`;
    }
    if (!own) this.#reads.set(id, known);
  }

  published(writes: readonly Write[]): void {
    this.#writes.push(...writes);
  }

  output(kind: OutputKind, text: string): void {
    if (this.#logLength > MAX_LOG_CHARACTERS) return;
    this.#logLength += text.length;
    this.#log.push(
      this.#logLength > MAX_LOG_CHARACTERS ? ["info", "(the rest of the log was not cached)"] : [kind, text],
    );
  }

  /**
   * The first input that has been written to, and holds the same again. The task may have seen something else.
   *
   * @throws {Error} if an input or the code is no longer the same.
   */
  async #checkFiles({ code, inputs }: EntryKey): Promise<string | undefined> {
    const { keys } = this.#cache;
    keys.forgetCode();
    const [codeNow, inputsNow] = [await keys.codeOf(this.#planned), await keys.inputsOf(this.#planned)];
    const changed = changedPart(inputs.contents, inputsNow.contents) ?? codeNow.changed ??
      changedPart(code.parts, codeNow.parts);
    if (changed) throw new Error(`${changed} changed while it ran`);
    return inputs.stats.entries().find(([path, stats]) =>
      stats.isFile() && stampOf(stats) !== stampOf(inputsNow.stats.get(path)!)
    )?.[0];
  }

  async save({ value, durationMs, writes: lastWrites, usedName }: Outcome & { status: "passed" }): Promise<void> {
    const { entries, folder, found } = this.#cache;
    try {
      if (this.#obstacle) throw new Error(this.#obstacle);
      const own = this.#key!;
      const touched = await this.#checkFiles(own);
      const writes = [...this.#writes, ...lastWrites];
      const head = {
        task: this.#name,
        parts: own.parts,
        reads: [...this.#reads.values()].map(({ space, key, exists, value }) =>
          [space, key ?? null, exists ? digest(value) : ""] as const
        ),
        outputs: await own.outputs.made(this.#startedAt),
        writes: toStored(writes),
        locked: this.#writes.length > 0,
        durationMs,
        item: this.#item,
        ...usedName && { namedAs: this.#name },
        // If that happens twice, it is the task's own doing.
        ...touched !== this.#touchedBefore && { touched },
      };
      this.#noteMade(head);
      const values = [value, maskedLog(this.#log), ...writes.map(({ packed }) => received(packed))].map((value) =>
        portable(packedOf(value, "the value", { limit: MAX_VALUE_BYTES }), MAX_VALUE_BYTES)
      );
      const contested = folder.isBroken ? undefined : await this.#claim?.contested(head.outputs.map(([path]) => path));
      if (contested) {
        throw new Error(
          `${contested.path} is also an output of task ${
            quote(contested.task)
          }, which ran at the same time, in this run or another`,
        );
      }
      const entry = await entries.put(own, withSecrets(head, values), values);
      if (entry) found.set(this.#name, { entry });
    } catch (error) {
      const position = userPosition(this.#planned.declaration.trace);
      folder.logger.warn(
        `Task ${quote(this.#name)} is not cached: ${(error as Error).message}${position ? `\n  at ${position}` : ""}`,
      );
    }
  }

  end(): void {
    this.#claim?.end();
  }
}
