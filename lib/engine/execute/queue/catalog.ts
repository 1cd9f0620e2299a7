import { realpathSync, statSync } from "node:fs";
import { basename } from "node:path";
import { pathToFileURL } from "node:url";
import { VERSION } from "../../../base/runtime/modules/own_code.ts";
import { RUNTIME } from "../../../base/runtime/platform.ts";
import { sha256 } from "../../../base/runtime/sha256.ts";
import { isUserFrame, parseFrames } from "../../../base/runtime/stack.ts";
import { type Arguments, scanArguments } from "../../define/arguments.ts";
import { BUILT_IN_MODULE, type Definition, fingerprint, siteOf } from "../../define/definition.ts";
import { changedModule, loadedHashes } from "../../define/loaded_code.ts";
import type { Plan } from "../../define/plan.ts";
import { callsOf, type PlannedTask } from "../../define/planned_task.ts";
import { type Callee, type Identity, PROTOCOL } from "./messages.ts";

/**
 * The modules that the functions of a plan were defined in, and its pipeline file. Tasks that stay on the main thread
 * do not count.
 */
function modulesOf(all: readonly PlannedTask[]): string[] {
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
function hasCodeInArguments({ declaration: { definition, attachments } }: PlannedTask): boolean {
  return definition.origin?.module === BUILT_IN_MODULE && !attachments?.input;
}

/**
 * The functions of a plan under keys that are the same on every machine and runtime, and a hash of their code. A key
 * stands for a function and not for a task, because the calls of one stage may depend on files that only one machine
 * has.
 */
export class Catalog {
  readonly identity: Identity;
  readonly #roots: readonly string[];
  readonly #hashes: ReadonlyMap<string, string | undefined>;
  readonly #keys = new Map<PlannedTask | Definition, string>();
  readonly #plannedByKey = new Map<string, PlannedTask>();
  readonly #sources = new Map<Definition, Callee["source"]>();
  #stamp = "";

  /** `file` is the target that the plan was loaded from, or else the script that runs it. */
  constructor({ tasks, dag, setupWorker }: Plan, file: string, isTarget: boolean) {
    const named = tasks.flatMap((own) =>
      callsOf(own).filter(({ declaration }) => !declaration.isService).map((each, place) => ({
        each,
        task: `${place} ${dag.names[own.index]}`,
      }))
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
      this.#plannedByKey.set(key, each);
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
  calleeOf(planned: PlannedTask): Callee {
    const { definition } = planned.declaration;
    return { key: this.#keys.get(planned) ?? this.#keys.get(definition)!, source: this.#sourceOf(definition) };
  }

  /** What this process has under another's identity of a function, unless that is known to be another function. */
  find({ key, source: [runtime, hash] }: Callee): PlannedTask | undefined {
    const planned = this.#plannedByKey.get(key);
    return planned && (runtime !== RUNTIME || this.#sourceOf(planned.declaration.definition)[1] === hash)
      ? planned
      : undefined;
  }

  /** The first file that is no longer as it was loaded. A new thread would import it as it is now. */
  changedFile(): string | undefined {
    const stamp = [...this.#hashes.keys()].map((path) => statSync(path, { throwIfNoEntry: false })?.ctimeMs).join();
    const changed = stamp === this.#stamp ? undefined : changedModule(this.#roots);
    if (changed === undefined) this.#stamp = stamp;
    return changed;
  }
}

function isWrittenOut(planned: PlannedTask, place: number): boolean {
  return hasCodeInArguments(planned) && place < planned.declaration.args!.length &&
    scanArguments([planned.args!.values[place]]).inputs.length === 0;
}

/** An attempt's arguments without those that hold code. */
export function argumentsToSend(planned: PlannedTask, args: Arguments): Arguments {
  return { ...args, values: args.values.map((value, place) => isWrittenOut(planned, place) ? null : value) };
}

/** The arguments that were sent, with those that hold code taken from this process's own file. */
export function argumentsToUse(planned: PlannedTask, sent: readonly unknown[]): readonly unknown[] {
  if (!hasCodeInArguments(planned)) return sent;
  const own = planned.args!.values.map((own, place) => isWrittenOut(planned, place) ? own : sent[place]);
  // What the command line has given a command is only ever text.
  return planned.declaration.isCommand ? [...own, ...sent.slice(own.length).map(String)] : own;
}
