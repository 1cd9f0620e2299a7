import { realpathSync, statSync } from "node:fs";
import { basename } from "node:path";
import { pathToFileURL } from "node:url";
import { VERSION } from "../../../base/runtime/package_alias.ts";
import { RUNTIME } from "../../../base/runtime/platform.ts";
import { sha256 } from "../../../base/runtime/sha256.ts";
import { isUserFrame, parseFrames } from "../../../base/runtime/stack.ts";
import { type Arguments, scanArguments } from "../../define/arguments.ts";
import { BUILT_IN_MODULE, type Definition, fingerprint, siteOf } from "../../define/definition.ts";
import { changedModule, loadedHashes } from "../../define/loaded_code.ts";
import type { Plan, Work } from "../../define/plan.ts";
import { type Callee, type Identity, PROTOCOL } from "./messages.ts";

/** The modules that the functions of a plan were defined in, and its pipeline file. Tasks that stay on the main thread do not count. */
function modulesOf(all: readonly Work[]): string[] {
  const declarations = all.map(({ declaration }) => declaration).filter(({ settings }) => settings.on !== "main");
  const definitions = [...new Set(declarations.map(({ definition }) => definition))];
  const written = parseFrames(declarations.find(({ recipe }) => recipe)?.trace?.stack).filter(isUserFrame);
  const frames = [...written, ...definitions.flatMap((each) => siteOf(each).frames)].filter(({ awaiting }) =>
    !awaiting
  );
  return [...frames.map(({ module }) => module), ...definitions.flatMap(({ origin }) => origin?.module ?? [])];
}

function hashOf(hashes: ReadonlyMap<string, string | undefined>): string {
  return sha256(JSON.stringify([VERSION, PROTOCOL, [...hashes.values()].sort()])).slice(0, 24);
}

/** The operations of a pipeline file take commands, paths and expressions as arguments, which is code. */
function hasCodeInArguments({ declaration: { definition, attachments } }: Work): boolean {
  return definition.origin?.module === BUILT_IN_MODULE && !attachments?.input;
}

/**
 * The functions of a plan under keys that are the same on every machine and runtime, and a hash of their code. A key
 * stands for a function and not for a task, because the calls of one stage may depend on files that only one machine has.
 */
export class Catalog {
  readonly identity: Identity;
  readonly #roots: readonly string[];
  readonly #hashes: ReadonlyMap<string, string | undefined>;
  readonly #keys = new Map<Work | Definition, string>();
  readonly #works = new Map<string, Work>();
  readonly #sources = new Map<Definition, Callee["source"]>();
  #stamp = "";

  /** `file` is the target that the plan was loaded from, or else the script that runs it. */
  constructor({ work, dag, setupWorker }: Plan, file: string, isTarget: boolean) {
    const named = work.flatMap((own) =>
      [own, ...own.standIns].map((each, place) => ({ each, task: `${place} ${dag.names[own.index]}` }))
    );
    const definitions = new Set(named.map(({ each }) => each.declaration.definition));
    const byLabel = Map.groupBy(definitions, ({ label }) => label);
    for (const { each, task } of named) {
      const { definition } = each.declaration;
      const holder = hasCodeInArguments(each) ? each : definition;
      if (this.#keys.has(holder)) continue;
      const isLabelled = holder === definition && definition.label !== undefined &&
        byLabel.get(definition.label)!.length === 1;
      const key = isLabelled ? `function ${definition.label}` : `task ${task}`;
      this.#keys.set(holder, key);
      this.#works.set(key, each);
    }

    const modules = [
      ...modulesOf(named.map(({ each }) => each)),
      ...setupWorker?.origin ? [setupWorker.origin.module] : [],
    ];
    this.#roots = isTarget ? [...modules, pathToFileURL(realpathSync(file)).href] : modules;
    this.#hashes = loadedHashes(this.#roots);
    const codes = [...new Set([this.#hashes, loadedHashes(modules)].map(hashOf))];
    this.identity = { codes, file: basename(file), tasks: sha256(JSON.stringify(dag.names.toSorted())).slice(0, 24) };
  }

  #sourceOf(definition: Definition): Callee["source"] {
    // A bundler or a transpiler has rewritten the library's own functions, which the version vouches for.
    const text = () => definition.origin ? "" : fingerprint(definition.body);
    return this.#sources.get(definition) ??
      this.#sources.set(definition, [RUNTIME, sha256(text()).slice(0, 16)]).get(definition)!;
  }

  /** The identity of a task's function. */
  calleeOf(work: Work): Callee {
    const { definition } = work.declaration;
    return { key: this.#keys.get(work) ?? this.#keys.get(definition)!, source: this.#sourceOf(definition) };
  }

  /** What this process has under another's identity of a function, unless that is known to be another function. */
  find({ key, source: [runtime, hash] }: Callee): Work | undefined {
    const work = this.#works.get(key);
    return work && (runtime !== RUNTIME || this.#sourceOf(work.declaration.definition)[1] === hash) ? work : undefined;
  }

  /** The first file that is no longer as it was loaded. A new thread would import it as it is now. */
  changedFile(): string | undefined {
    const stamp = [...this.#hashes.keys()].map((path) => statSync(path, { throwIfNoEntry: false })?.ctimeMs).join();
    const changed = stamp === this.#stamp ? undefined : changedModule(this.#roots);
    if (changed === undefined) this.#stamp = stamp;
    return changed;
  }
}

function isWrittenOut(work: Work, place: number): boolean {
  return hasCodeInArguments(work) && scanArguments([work.args!.values[place]]).inputs.length === 0;
}

/** A job's arguments without those that hold code. */
export function argumentsToSend(work: Work, args: Arguments): Arguments {
  return { ...args, values: args.values.map((value, place) => isWrittenOut(work, place) ? null : value) };
}

/** The arguments that were sent, with those that hold code taken from this process's own file. */
export function argumentsToUse(work: Work, sent: readonly unknown[]): readonly unknown[] {
  return hasCodeInArguments(work)
    ? work.args!.values.map((own, place) => isWrittenOut(work, place) ? own : sent[place])
    : sent;
}
