import { fileURLToPath } from "node:url";
import { sha256 } from "../../../base/runtime/sha256.ts";
import { quote } from "../../../base/wording.ts";
import type { Definition } from "../../define/definition.ts";
import { modulesOf } from "../../define/loaded_code.ts";
import type { GrowingPlan } from "../../define/growing_plan.ts";
import type { PlannedTask } from "../../define/planned_task.ts";
import type { TopLevel } from "../../execute/top_level_check.ts";
import { ITEM_PLACEHOLDER } from "../../graph/task_options.ts";
import type { Space } from "../../state/state_link.ts";
import type { StateObject } from "../../state/state_store.ts";
import { getKept } from "../../values/lazy_record.ts";
import { memberLabel } from "../../values/obstacles.ts";
import { isSameData } from "../../values/same_data.ts";
import { copyOf, received } from "../../values/value.ts";
import { FilePatterns, portablePath } from "../file_patterns.ts";
import { signatureOf } from "../record/call_signature.ts";
import type { RecordedPass } from "../record/resume.ts";
import type { StoreFolder } from "../store_folder.ts";
import { restoreSecrets } from "../stored_secrets.ts";
import { type CacheEntry, CacheFolder, type EntryHead } from "./cache_folder.ts";
import { FileHashes } from "./file_hashes.ts";
import { folderWith, forItem } from "./item_files.ts";
import {
  changedPart,
  type Code,
  HASHING,
  type Hashing,
  type Inputs,
  KeyMaker,
  type Parts,
  portableParts,
  settingsOf,
  variableParts,
  withoutArguments,
} from "./key.ts";
import { type Output, Outputs } from "./outputs.ts";
import { type Made, Upstream } from "./upstream.ts";

/** All of a key that is known without the task's arguments. */
export interface Key {
  readonly parts: Parts;
  readonly code: Code;
  readonly inputs: Inputs;
}

/** What a task has read, as it is now. Undefined if that needs no comparing. */
export type ReadNow = (space: Space, key: string | null) => { exists: boolean; value: unknown } | undefined;

/** Why an entry is no hit whose copies of its outputs are damaged. */
export const NOT_WHOLE = "its outputs cannot be restored";

/** An entry as today's format has it, and how the values in its key were hashed. */
export async function opened(entry: CacheEntry): Promise<{ entry: CacheEntry; hashing: Hashing }> {
  if (entry.head.format !== 1) return { entry, hashing: HASHING };
  const { digest, upgradeCacheEntry } = await import("../format_1.ts");
  return { entry: upgradeCacheEntry(entry), hashing: { digest, nested: copyOf } };
}

/** The first thing that an entry's task read and that is different now. */
export function changedRead({ reads }: EntryHead, read: ReadNow, { digest }: Hashing): string | undefined {
  const changed = reads.find(([space, key, hash]) => {
    const now = read(space, key);
    return now && (now.exists ? digest(now.value) : "") !== hash;
  });
  if (!changed) return undefined;
  if (changed[0] === "args") return "what follows --";
  const owner = changed[0] === "state" ? "state" : "state.results";
  return changed[1] === null ? `the keys of ${owner}` : memberLabel(owner, changed[1]);
}

/** The cache of one run: what all its tasks share. `attempt_cache.ts` has the dealings of one attempt. */
export class Cache {
  readonly folder: StoreFolder;
  readonly entries: CacheFolder;
  readonly keys: KeyMaker;
  /** Whether to run every task, and only store. */
  readonly force: boolean;
  /** For the record, by name: each task's entry, and for a hit how long the task took when it ran. */
  readonly found: Map<string, { entry: string; durationMs?: number }> = new Map();
  /** What the tasks of the run have made. */
  readonly upstream: Upstream;
  readonly #topLevel: TopLevel | undefined;
  readonly #hashes: FileHashes;
  /** The maps for which it has been seen whether their items are the names of files. */
  readonly #checkedMaps = new Set<PlannedTask>();
  /** The function of all tasks with a stem. Undefined if they have several. */
  readonly #functions = new Map<string, Definition | undefined>();

  /** Make it before anything can change a module. */
  constructor(
    folder: StoreFolder,
    graph: GrowingPlan,
    { force, topLevel }: { force: boolean; topLevel: TopLevel | undefined },
  ) {
    this.#topLevel = topLevel;
    this.folder = folder;
    this.entries = new CacheFolder(folder);
    this.force = force;
    this.#hashes = new FileHashes(folder);
    this.keys = new KeyMaker(folder, graph.plan, this.#hashes);
    this.upstream = this.upstreamIn(graph);
    for (const { stem, declaration: { definition } } of graph.tasks.map((planned) => planned.map?.item ?? planned)) {
      if (stem === undefined) continue;
      const isSole = !this.#functions.has(stem) || this.#functions.get(stem) === definition;
      this.#functions.set(stem, isSole ? definition : undefined);
    }
  }

  /** A fresh account of what the tasks of a graph have made. */
  upstreamIn(graph: GrowingPlan): Upstream {
    return new Upstream(graph, (made) => this.#hashOf(made));
  }

  /** Warns, once for a map without `inputs`, if `item` is the name of a file that its key then does not cover. */
  checkItem(map: PlannedTask, item: string): void {
    if (this.#checkedMaps.has(map)) return;
    this.#checkedMaps.add(map);
    const folder = /\.\w+$/.test(item) ? folderWith(this.folder.project, item) : undefined;
    const isWritten = settingsOf(map).outputs.some((path) => path.startsWith(folder?.slice(0, -1) ?? ""));
    if (folder === undefined || isWritten) return;
    this.folder.logger.warn(
      `The items of ${quote(map.stem!)} are cached by their text alone, so a change to ${quote(folder + item)} goes ` +
        `unseen. If it reads that file, give its cache the inputs ${quote(folder + ITEM_PLACEHOLDER)}`,
    );
  }

  #hashWithHome({ declaration: { definition } }: PlannedTask, ...rest: unknown[]): string {
    const module = modulesOf(definition).find((url) => url.startsWith("file:"));
    const home = module && portablePath(this.folder.project, fileURLToPath(module));
    return sha256(JSON.stringify([home, ...rest])).slice(0, 16);
  }

  /** What the entries of a task are filed under. */
  ownerOf(name: string, planned: PlannedTask): string {
    return this.#hashWithHome(planned, name);
  }

  /** What they are also found by, if the task is one of the numbered calls of a function: its arguments. */
  callOf(planned: PlannedTask, argumentParts: Parts): string | undefined {
    const isCall = planned.stem !== undefined && this.#functions.get(planned.stem) && planned.args?.values.length;
    return isCall ? this.#hashWithHome(planned, planned.stem, argumentParts) : undefined;
  }

  /** The outputs of a task. */
  async outputsOf(planned: PlannedTask): Promise<Outputs> {
    return new Outputs(
      this.folder,
      await FilePatterns.of(this.folder.project, settingsOf(planned).outputs),
      this.#hashes,
    );
  }

  async #ownKey(planned: PlannedTask): Promise<Key> {
    const { keys } = this;
    const [code, inputs] = [await keys.codeOf(planned), await keys.inputsOf(planned)];
    return { parts: { ...code.parts, ...keys.writtenParts(planned), ...keys.setupPart(HASHING) }, code, inputs };
  }

  /**
   * The key of a task whose ancestors have finished. `planned` is the task itself, or the fallback that runs in its
   * place.
   */
  async keyOf(task: number, planned: PlannedTask, upstream: Upstream = this.upstream): Promise<Key> {
    const key = await this.#ownKey(planned);
    Object.assign(key.parts, await upstream.partsFor(task), key.inputs.contents);
    return key;
  }

  /** Why no key says what a task would do now, if that is so. */
  obstacleTo({ declaration }: PlannedTask, { changed }: Code): string | undefined {
    return changed ? `${changed} has changed since it was loaded` : this.#topLevel?.hiddenInput(declaration.definition);
  }

  /** A task that did not run, or was not stored, has made what is on disk. */
  async #hashOf({ planned, head: made }: Made): Promise<string> {
    const { settings, inputs, isService } = planned.declaration;
    if (!settings.cache) {
      // It is never cached itself. But a test after a server depends on that one's command and code.
      const { contents } = await this.keys.inputsOf(planned, inputs ?? []);
      const command = isService && [signatureOf(this.upstream.graph.plan, planned.index), variableParts(planned)];
      return sha256(JSON.stringify([contents, command]));
    }
    if (settingsOf(planned).outputs.length > 0) {
      return sha256(JSON.stringify(made?.outputs ?? await (await this.outputsOf(planned)).list()));
    }
    const key = made ? undefined : await this.#ownKey(planned);
    const parts = portableParts(made?.parts ?? { ...key!.parts, ...key!.inputs.contents });
    return sha256(JSON.stringify([Object.entries(parts).sort(), made?.reads]));
  }

  /** Takes an entry whose key fits for the task of this name. Returns why it cannot have it. */
  reserve(entry: CacheEntry, name: string): string | undefined {
    restoreSecrets(entry.head);
    if (entry.head.touched) return `${entry.head.touched} was written to while it last ran`;
    // Equal calls may have other results, as random samples do.
    if (!this.entries.take(entry, name)) return "an equal call has taken its entry";
  }

  /** The indexes of the outputs of an entry that have to be put back, or else why that would not do. */
  async wanting(
    { head }: CacheEntry,
    planned: PlannedTask,
    owner: string,
    outputs: Outputs,
  ): Promise<number[] | string> {
    // Only the task knows whether it would delete that.
    const leftover = settingsOf(planned).clean ? undefined : this.#leftover(owner, head.outputs, outputs);
    if (leftover) return `${leftover} is left from another run of it. With clean: true, that would be deleted`;
    const wanting = await outputs.compare(head.outputs);
    return "blocker" in wanting ? `${wanting.blocker} is in the way of its outputs` : wanting;
  }

  /** Puts back the outputs of an entry that {@link Outputs.compare} has found wanting. False if it cannot. */
  async restore(entry: CacheEntry, outputs: Outputs, wanting: readonly number[]): Promise<boolean> {
    if (!await this.entries.canSupply(entry, wanting)) return false;
    if (this.folder.isReadOnly) return true;
    outputs.restore(entry.head.outputs, wanting, (index) => this.entries.copyOf(entry, index));
    if (wanting.length > 0) this.keys.forgetCode();
    return true;
  }

  /** The first thing on disk that `stored` lacks, and that another run of the same task has made. */
  #leftover(owner: string, stored: readonly Output[], outputs: Outputs): string | undefined {
    const wanted = new Set(stored.map(([path]) => path));
    const extra = new Set(outputs.find().items.keys().filter((path) => !wanted.has(path)));
    for (const head of extra.size > 0 ? this.entries.headsOf(owner) : []) {
      const made = head.outputs.find(([path]) => extra.has(path));
      if (made) return made[0];
    }
  }

  /**
   * Whether a task that passed in an earlier run would be a hit of what it did then, with its outputs in place. Its
   * arguments are the same if its ancestors hold, and so is what it read, but for keys of `state` that none has
   * `written`. `upstream` is that of the graph which the task is of.
   */
  async stillHolds(
    upstream: Upstream,
    task: number,
    pass: RecordedPass,
    { state, args }: { state: StateObject; args: readonly string[] },
    written: ReadonlySet<string>,
  ): Promise<boolean> {
    const [name, own] = [upstream.graph.names[task], upstream.graph.tasks[task]];
    const read: ReadNow = (space, key) =>
      space === "args"
        ? { exists: true, value: args }
        : space === "state" && key !== null && !written.has(key)
        ? { exists: Object.hasOwn(state, key), value: getKept(state, key) }
        : undefined;
    try {
      let key: Key | undefined;
      const candidates = pass.entry ? this.entries.named(pass.entry) : this.entries.entriesOf(this.ownerOf(name, own));
      for (const stored of candidates) {
        const { entry, hashing } = await opened(stored);
        const { head, values } = entry;
        const planned = head.item === undefined ? own : await forItem(this.folder.project, own, head.item);
        if (!key || planned !== own) key = await this.keyOf(task, planned, upstream);
        const { parts, code } = key;
        if (this.obstacleTo(planned, code)) return false;
        if (changedPart(withoutArguments(head.parts), { ...parts, ...this.keys.setupPart(hashing) })) continue;
        if (changedRead(head, read, hashing)) continue;
        if (!pass.entry && !isSameData(received(values![0]), pass.value)) continue;
        const outputs = await this.outputsOf(planned);
        const wanting = await outputs.compare(head.outputs);
        // A task after it may have changed them, and must then run again too.
        if ("blocker" in wanting || (wanting.length > 0 && !pass.mayRestore)) return false;
        if (!await this.restore(entry, outputs, wanting)) return false;
        upstream.made.set(task, { planned, head });
        this.entries.take(entry, name);
        this.entries.use(entry);
        return true;
      }
    } catch {
      // The task's own attempt comes to the same obstacle, and tells of it.
    }
    return false;
  }

  /** At the end of the run. */
  close(maxBytes: number): void {
    this.#hashes.save();
    this.entries.trim(maxBytes);
  }
}
