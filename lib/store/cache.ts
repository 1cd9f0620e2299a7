import { lstatSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { fillArguments } from "../define/arguments.ts";
import { declarationOf } from "../define/declaration.ts";
import { type Definition, fingerprint } from "../define/definition.ts";
import type { Plan, Work } from "../define/plan.ts";
import type { Job, OutputKind } from "../execute/executor.ts";
import { quote } from "../graph/wording.ts";
import { VERSION } from "../runtime/package_alias.ts";
import { RUNTIME } from "../runtime/platform.ts";
import { userPosition } from "../runtime/stack.ts";
import type { CacheHit, CacheVisit, Reusable } from "../schedule/memory.ts";
import type { Space, Write } from "../state/link.ts";
import type { StateObject, StateStore } from "../state/store.ts";
import { keptEntries } from "../values/lazy_record.ts";
import { memberLabel } from "../values/obstacles.ts";
import { portable, unpack } from "../values/packing.ts";
import { copyOf, packedOf, received, Value } from "../values/value.ts";
import { type CacheEntry, CacheShelf, type EntryHead } from "./cache_shelf.ts";
import { changedModule, loadedHashes, modulesOf } from "../define/loaded_code.ts";
import { nearestLockFiles } from "../define/module_graph.ts";
import type { StoreFolder } from "./folder.ts";
import { sha256 } from "../runtime/sha256.ts";
import { digest } from "./hashes.ts";
import { findFiles, hashFiles, isInside, markOf, missingOutput, portablePath } from "./project_files.ts";
import { fromStored, toStored } from "./stored_writes.ts";

const MAX_VALUE_BYTES = 128 * 1024 * 1024;
const MAX_LOG_CHARACTERS = 1024 * 1024;

/** The runtimes transpile differently, so a function's text is compared only with what the same runtime stored. */
const FUNCTION_PART = `the function on ${RUNTIME}`;

type Parts = Record<string, string>;

/** How the values in a key are hashed, which differs between formats. */
interface Hashing {
  digest(value: unknown): string;
  /** What stands for a value inside another that is hashed. */
  nested(value: unknown): unknown;
}

const HASHING: Hashing = { digest, nested: (value) => ({ digest: digest(value) }) };

/** The cache of one run. */
export class Cache {
  readonly folder: StoreFolder;
  readonly shelf: CacheShelf;
  /** Whether to run every task, and only store. */
  readonly force: boolean;
  /** For the record, by name: a mark of each task's inputs, and for a hit how long the task took when it ran. */
  readonly found: Map<string, { files: string; durationMs?: number }> = new Map();
  readonly #plan: Plan;
  readonly #initialState: [string, unknown][];
  readonly #code = new Map<string, Map<string, string>>();
  readonly #setupHashes = new Map<Hashing["digest"], string>();

  constructor(folder: StoreFolder, plan: Plan, state: StateObject, force: boolean) {
    this.folder = folder;
    this.shelf = new CacheShelf(folder);
    this.force = force;
    this.#plan = plan;
    this.#initialState = keptEntries(state).filter(([key]) => key !== "results");
  }

  /** Begins one try's dealings with the cache. */
  visit(name: string, work: Work): CacheVisit {
    return new Visit(this, name, work);
  }

  /** The hashes of the files that a definition's code is in. */
  codeOf(definition: Definition): Map<string, string> {
    const roots = [definition, this.#plan.setupWorker ?? definition].flatMap(modulesOf);
    const key = roots.join(" ");
    if (!this.#code.has(key)) {
      this.#code.set(
        key,
        new Map([
          ...roots.filter((url) => url.startsWith("file:")).flatMap((url) =>
            nearestLockFiles(dirname(fileURLToPath(url)))
          ).map((path) => [path, sha256(readFileSync(path))] as const),
          ...loadedHashes(roots) as Map<string, string>,
        ]),
      );
    }
    const hashes = this.#code.get(key)!;
    if (hashes.size === 0 && !definition.origin) throw new Error("its source file cannot be read");
    return hashes;
  }

  /** What `setupWorker` reads cannot be put down to one task, so all that it could read counts for each. */
  setupPart({ digest, nested }: Hashing): Parts {
    if (!this.#plan.setupWorker) return {};
    if (!this.#setupHashes.has(digest)) {
      this.#setupHashes.set(
        digest,
        digest(Object.fromEntries(this.#initialState.map(([key, value]) => [key, nested(value)]))),
      );
    }
    return { "the state that setupWorker gets": this.#setupHashes.get(digest)! };
  }
}

function argumentParts({ args, resultOf }: Job, { digest, nested }: Hashing): Parts {
  const filled = args?.holders.length ? fillArguments(args, (input) => nested(resultOf(input))) : args?.values ?? [];
  return Object.fromEntries(filled.map((value, place) => {
    const input = declarationOf(args!.values[place]);
    return [`argument ${place + 1}`, digest(input ? resultOf(input) : value)];
  }));
}

function changedPart(stored: Readonly<Parts>, parts: Parts): string | undefined {
  const comparable = (part: string) => !part.startsWith("the function on") || (part in stored && part in parts);
  return [...Object.keys(parts), ...Object.keys(stored)].find((part) =>
    comparable(part) && stored[part] !== parts[part]
  );
}

function changedRead({ reads }: EntryHead, store: StateStore, { digest }: Hashing): string | undefined {
  const changed = reads.find(([space, key, hash]) => {
    if (key === null) return digest(store.keys(undefined, space).sort()) !== hash;
    const { exists, value } = store.read(undefined, space, key)!;
    return (exists ? digest(value) : "") !== hash;
  });
  if (!changed) return undefined;
  const owner = changed[0] === "state" ? "state" : "state.results";
  return changed[1] === null ? `the keys of ${owner}` : memberLabel(owner, changed[1]);
}

class Visit implements CacheVisit {
  readonly #cache: Cache;
  readonly #name: string;
  readonly #work: Work;
  /** What the task saw of each thing that it read. Stored values never change, so hashing can wait. */
  readonly #reads = new Map<string, { space: Space; key: string | undefined; exists: boolean; value: unknown }>();
  readonly #writes: Write[] = [];
  readonly #log: [OutputKind, string][] = [];
  #logLength = 0;
  #key: { owner: string; parts: Parts } | undefined;
  /** Why this try cannot be stored. */
  #obstacle: string | undefined;

  constructor(cache: Cache, name: string, work: Work) {
    this.#cache = cache;
    this.#name = name;
    this.#work = work;
  }

  get #options(): Record<"inputs" | "outputs" | "env", readonly string[]> {
    return this.#work.declaration.settings.cache || { inputs: [], outputs: [], env: [] };
  }

  async #inputParts(): Promise<Parts> {
    const { folder } = this.#cache;
    const hashes = await hashFiles(folder.project, this.#options.inputs, folder.path());
    if (hashes.size === 0 && this.#options.inputs.length > 0) {
      folder.voice.warn(`The inputs of task ${quote(this.#name)} match no file`);
    }
    return Object.fromEntries([...hashes].map(([path, hash]) => [`the input ${path}`, hash]));
  }

  async #findKey(job: Job): Promise<{ owner: string; parts: Parts }> {
    const { declaration: { definition, recipe }, owner } = this.#work;
    const { project } = this.#cache.folder;
    const parts: Parts = {};
    for (const [path, hash] of this.#cache.codeOf(definition)) parts[`the file ${portablePath(project, path)}`] = hash;
    parts[FUNCTION_PART] = sha256(fingerprint(definition.body) + (owner ? fingerprint(owner) : ""));
    if (recipe) parts["the operation or its salt"] = sha256(`${recipe} ${VERSION}`);
    parts["the option cache"] = sha256(JSON.stringify(this.#options));
    Object.assign(parts, argumentParts(job, HASHING));
    for (const name of this.#options.env) parts[`the variable ${name}`] = sha256(JSON.stringify([process.env[name]]));
    const inputs = await this.#inputParts();
    this.#cache.found.set(this.#name, { files: markOf(Object.values(inputs)) });
    Object.assign(parts, this.#cache.setupPart(HASHING), inputs);
    const module = modulesOf(definition).find((url) => url.startsWith("file:"));
    const home = module && portablePath(project, fileURLToPath(module));
    return { owner: sha256(JSON.stringify([home, this.#name])).slice(0, 16), parts };
  }

  async recall(job: Job, store: StateStore, use: (hit: CacheHit) => void): Promise<void> {
    const { shelf, folder: { voice }, force } = this.#cache;
    let why: string | undefined;
    try {
      const { owner, parts } = this.#key = await this.#findKey(job);
      for (const entry of force ? [] : shelf.entriesOf(owner)) {
        const older = entry.head.format === 1 ? await import("./format_1.ts") : undefined;
        const hashing = older ? { digest: older.digest, nested: copyOf } : HASHING;
        const theirs = older ? { ...parts, ...argumentParts(job, hashing), ...this.#cache.setupPart(hashing) } : parts;
        const changed = changedPart(entry.head.parts, theirs) ?? changedRead(entry.head, store, hashing);
        const problem = changed
          ? `${changed} changed`
          : await this.#useEntry(older?.upgradeCacheEntry(entry) ?? entry, hashing, job, store, use);
        if (!problem) return;
        why ??= problem;
      }
    } catch (error) {
      why = (error as Error).message;
      if (!this.#key) this.#obstacle = why;
    }
    voice.tell(
      `Task ${quote(this.#name)} missed the cache: ${why ?? (force ? "it is forced to run" : "it has no entry yet")}`,
      true,
    );
  }

  /** Returns why the entry could not be used after all. */
  async #useEntry(
    entry: CacheEntry,
    hashing: Hashing,
    job: Job,
    store: StateStore,
    use: (hit: CacheHit) => void,
  ): Promise<string | undefined> {
    const { shelf, found } = this.#cache;
    const wanting = await shelf.outputsToRestore(entry);
    if (!wanting) return "its outputs cannot be restored";
    // A holder of the lock may have read a key that this entry writes.
    if (entry.head.locked) await new Promise<void>((granted) => store.lock(job, granted));
    try {
      const changed = changedRead(entry.head, store, hashing);
      if (changed) return `${changed} changed`;
      const [result, log, ...written] = entry.values!;
      shelf.restore(entry, wanting);
      found.get(this.#name)!.durationMs = entry.head.durationMs;
      const { writes, durationMs } = entry.head;
      use({
        value: received(result),
        writes: fromStored(writes, written),
        output: unpack(log) as CacheHit["output"],
        durationMs,
      });
    } finally {
      store.forget(job);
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

  async #outputFiles(): Promise<string[]> {
    const { folder } = this.#cache;
    const missing = await missingOutput(folder, this.#options.outputs);
    if (missing !== undefined) throw new Error(`it did not make its output ${missing}`);
    const files = await findFiles(folder.project, this.#options.outputs, folder.path());
    const outside = files.find((path) => !isInside(folder.project, path));
    if (outside) throw new Error(`its output ${outside} lies outside the working folder`);
    const link = files.find((path) => lstatSync(join(folder.project, path)).isSymbolicLink());
    if (link) throw new Error(`its output ${link} is a symbolic link, which would come back as a copy`);
    return files;
  }

  async remember({ value, durationMs }: Reusable, lastWrites: readonly Write[]): Promise<void> {
    const { shelf, folder } = this.#cache;
    const { declaration } = this.#work;
    try {
      if (this.#obstacle) throw new Error(this.#obstacle);
      const { owner, parts } = this.#key!;
      const inputs = Object.fromEntries(Object.entries(parts).filter(([part]) => part.startsWith("the input ")));
      const changed = changedPart(inputs, await this.#inputParts()) ??
        changedModule(modulesOf(declaration.definition));
      if (changed) throw new Error(`${changed} changed while it ran`);

      const writes = [...this.#writes, ...lastWrites];
      const values = [value, this.#log, ...writes.map(({ packed }) => received(packed))].map((value) =>
        portable(packedOf(value, "the value", { limit: MAX_VALUE_BYTES }), MAX_VALUE_BYTES)
      );
      const reads = [...this.#reads.values()].map(({ space, key, exists, value }) =>
        [space, key ?? null, exists ? digest(value) : ""] as const
      );
      const head = {
        task: this.#name,
        parts,
        reads,
        writes: toStored(writes),
        locked: this.#writes.length > 0,
        durationMs,
      };
      await shelf.put(owner, head, values, await this.#outputFiles());
    } catch (error) {
      const { code, message } = error as Error & { code?: string };
      if (code === "ENOTEMPTY" || code === "EEXIST") return;
      const position = userPosition(declaration.trace);
      folder.voice.warn(`Task ${quote(this.#name)} is not cached: ${message}${position ? `\n  at ${position}` : ""}`);
    }
  }
}
