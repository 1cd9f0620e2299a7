// The files that a round reads as it loads its tasks, and what a change to one means for each task.
import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { includedFiles } from "../../base/files/data_file.ts";
import { sha256 } from "../../base/runtime/sha256.ts";
import { isOwnModule } from "../../base/runtime/stack.ts";
import { preview } from "../../base/wording.ts";
import { declarationOf } from "../../engine/define/declaration.ts";
import type { Definition } from "../../engine/define/definition.ts";
import { importedModules } from "../../engine/define/importing.ts";
import { loadedHashes, modulesOf } from "../../engine/define/loaded_code.ts";
import { localModules, nearestLockFiles } from "../../engine/define/module_graph.ts";
import type { Plan } from "../../engine/define/plan.ts";
import { callsOf, type PlannedTask } from "../../engine/define/planned_task.ts";
import { literalPattern, portablePath } from "../../engine/store/file_patterns.ts";
import { digest } from "../../engine/store/hashes.ts";
import { hashedSignature } from "../../engine/store/record/call_signature.ts";
import { statsOf } from "./file_scan.ts";

const RELATIVE_PATH = /(?<![\w.])\.\.?\/[^\s"'`#,\]]+/g;

const portable = (path: string) => portablePath(process.cwd(), path);

function textOf(path: string): string {
  return statsOf(path)?.isFile() ? readFileSync(path, "latin1") : "";
}

/** The hashes of files, by portable path. */
export type Hashes = ReadonlyMap<string, string>;

/** The hashes of files as they are now. One that is not there counts as empty. */
export function hashesOf(paths: readonly string[]): Hashes {
  return new Map(paths.map((path) => [portable(path), sha256(textOf(path))]));
}

/** What a load that has failed has read, and patterns for the files that it names and may be waiting for. */
export function sourcesAfterFailure(target: string): { sources: string[]; missing: string[] } {
  const paths = [target, ...includedFiles(), ...localModules(importedModules()).values().map(({ path }) => path)];
  const missing = paths.flatMap((path) =>
    textOf(path).match(RELATIVE_PATH)?.map((name) => resolve(dirname(path), name)).filter((to) => !statsOf(to)) ?? []
  ).map((path) => literalPattern(portable(path)));
  // An import may leave out the extension, or say `.js` for `.ts`.
  const variants = missing.flatMap((path) => [path, `${path.replace(/\.\w+$/, "")}.*`]);
  return { sources: paths.map(portable), missing: variants };
}

/** The sources of a plan's tasks. Make it before a task can change one. */
export class TaskSources {
  /** All of them. */
  readonly paths: ReadonlySet<string>;
  readonly #plan: Plan;
  /** By the modules that they start from. */
  readonly #code = new Map<string, Hashes>();
  /** What counts for every task: the settings. */
  readonly #settings: Hashes;
  /** What counts for all but services: the modules that no task is from, as one with hooks. */
  readonly #hooks: Hashes;
  readonly #own: readonly (readonly Hashes[])[];

  /** `settings` are the config, the state file and the env files. */
  constructor(plan: Plan, target: string, settings: Hashes) {
    this.#plan = plan;
    this.#settings = settings;
    const codeOf = (definition: Definition) => this.#codeFrom(modulesOf(definition));
    // A service is its command, whichever module declares it.
    this.#own = plan.tasks.map((planned) =>
      planned.declaration.isService ? [] : callsOf(planned).map(({ declaration }) => codeOf(declaration.definition))
    );
    const used = new Set(this.#code.values().flatMap((hashes) => hashes.keys()));
    const hasHooks = plan.setupState !== undefined || plan.setupWorker !== undefined;
    this.#hooks = this.#codeFrom(
      importedModules().filter((url) =>
        url.startsWith("file:") && (hasHooks || !used.has(portable(fileURLToPath(url))))
      ),
    );
    const dataFiles = [target, ...includedFiles()].map(portable);
    this.paths = new Set([...dataFiles, ...used, ...this.#hooks.keys(), ...settings.keys()]);
  }

  #codeFrom(modules: readonly string[]): Hashes {
    const roots = [...new Set(modules)].filter((url) => url.startsWith("file:") && !isOwnModule(url));
    const key = roots.join(" ");
    if (!this.#code.has(key)) {
      const locks = hashesOf(roots.flatMap((url) => nearestLockFiles(dirname(fileURLToPath(url)))));
      // One that has changed while it was loaded is like no other.
      const loaded = loadedHashes(roots).entries().map(([path, hash = crypto.randomUUID()]) => [portable(path), hash]);
      this.#code.set(key, new Map([...loaded as Iterable<[string, string]>, ...locks]));
    }
    return this.#code.get(key)!;
  }

  #hashesOf(task: number): Hashes[] {
    return [this.#settings, ...this.#plan.tasks[task].declaration.isService ? [] : [this.#hooks], ...this.#own[task]];
  }

  /** Whether a change to one of the sources may outdate a task. What one to a pipeline file does, only a load tells. */
  mayOutdate(path: string, task: number): boolean {
    const isCode = this.#code.values().some((hashes) => hashes.has(path));
    return !isCode || this.#hashesOf(task).some((hashes) => hashes.has(path));
  }

  /** For each task a hash of all that its sources say of it: its code, its arguments and its options. */
  fingerprints(): string[] {
    const plan = this.#plan;
    const { dag } = plan;
    const joined = new Map<Hashes, string>();
    const join = (hashes: Hashes) => joined.get(hashes) ?? joined.set(hashes, sha256([...hashes].join())).get(hashes);
    const describe = (call: PlannedTask) => {
      const { settings, inputs, attachments } = call.declaration;
      const fallback = attachments?.fallback;
      const value = fallback && !declarationOf(fallback.value) && preview(fallback.value);
      return [hashedSignature(plan, call, digest), { ...settings, description: undefined }, inputs, value];
    };
    return plan.tasks.map((planned, task) =>
      sha256(JSON.stringify([
        this.#hashesOf(task).map(join),
        callsOf(planned).map(describe),
        dag.parents.of(task).map((parent) => dag.names[parent]),
        dag.traits.get(task),
      ]))
    );
  }
}
