import { closeSync, openSync, renameSync, rmSync } from "node:fs";
import { basename } from "node:path";
import { flushSoon } from "../../../base/runtime/buffered_writes.ts";
import { environmentVariable } from "../../../base/runtime/platform.ts";
import { sha256 } from "../../../base/runtime/sha256.ts";
import { knownSecrets } from "../../../base/secrets/known_secrets.ts";
import { mask } from "../../../base/secrets/mask.ts";
import { UsageError } from "../../../base/usage_error.ts";
import { plural, printable } from "../../../base/wording.ts";
import type { Group, GrowingPlan } from "../../define/growing_plan.ts";
import type { Plan } from "../../define/plan.ts";
import type { RunEvent } from "../../schedule/events.ts";
import type { TaskReport } from "../../schedule/summary.ts";
import type { Write } from "../../state/state_link.ts";
import type { Packed } from "../../values/format.ts";
import { getKept } from "../../values/lazy_record.ts";
import { portable } from "../../values/packing.ts";
import { packedOf, received } from "../../values/value.ts";
import { type Contents, EntryWriter, FORMAT, readEntries } from "../blocks.ts";
import type { OnceHashes } from "../once_hashes.ts";
import { PRIVATE, type StoreFolder, uniqueName } from "../store_folder.ts";
import { withSecrets } from "../stored_secrets.ts";
import { toStored } from "../stored_writes.ts";
import { itemSignature, signatureOf } from "./call_signature.ts";
import type { RecordEntry, RecordHead, ShownReport } from "./entry.ts";
import { describeAdded } from "./past_graph.ts";

/** What a run was given: keys of the state, and values that stand in for results. */
export type Given = Readonly<Record<"state" | "standIns", readonly (readonly [string, unknown])[]>>;

/** What a record keeps of tasks beside what their events say. It is filled in as they end. */
export interface TaskFacts {
  /** By name: the entry of each cached task, and for a hit how long the task took when it ran. */
  readonly cached: ReadonlyMap<string, { entry: string; durationMs?: number }>;
  /** The tasks that have read their own names. */
  readonly usedNames: ReadonlySet<number>;
  readonly once: OnceHashes;
  /** The fixtures that outlast the run, so that the next can use their results. */
  readonly lasting?: ReadonlySet<number>;
}

/** A larger result is computed again on a resume. */
const MAX_VALUE_BYTES = Number(environmentVariable("TDRUN_RECORD_LIMIT")) || 16 * 1024 * 1024;
const PACKING = { limit: MAX_VALUE_BYTES };
const MAX_ERROR_CHARACTERS = 4000;
/** Damage costs a whole block. */
const CARRIED_A_BLOCK = 64;
const RUNS_KEPT = 10;
const MAX_AGE_MS = 30 * 86_400_000;
/** A `none` is left by a run that has no record, and a `tmp` by one that was killed as it began to resume. */
const FILE_NAME = /^([0-9a-f]{16})-(\d{14})-\w{8}\.(run|tmp|none)$/;

/** Undefined if one of them is too large, or cannot cross threads. */
function recordable(values: readonly unknown[]): Packed[] | undefined {
  try {
    return values.map((value) => portable(packedOf(value, "the value", PACKING), MAX_VALUE_BYTES));
  } catch {
    return undefined;
  }
}

/** What a record keeps of a run's arguments. */
export function argsHash(args: readonly string[]): string | undefined {
  return args.length > 0 ? sha256(JSON.stringify(args)).slice(0, 16) : undefined;
}

function firstEntry(target: string, startedAt: number, given: Given, args: readonly string[]): RecordEntry {
  const [state, standIns] = [given.state, given.standIns].map((entries) =>
    entries.flatMap(([key, value]) => recordable([value])?.map((packed) => ({ key, packed })) ?? [])
  );
  const [keys, names] = [state, standIns].map((kept) => kept.map(({ key }) => key));
  const lostKeys = given.state.map(([key]) => key).filter((key) => !keys.includes(key));
  return {
    head: {
      format: FORMAT,
      kind: "run",
      target,
      startedAt,
      keys,
      standIns: names,
      args: argsHash(args),
      ...lostKeys.length > 0 && { lostKeys },
    },
    values: [...state, ...standIns].map(({ packed }) => packed),
  };
}

/** What the run of a record was given, as far as that could be recorded. */
export function givenIn([first]: readonly RecordEntry[]): Given {
  const { keys = [], standIns = [] } = first?.head.kind === "run" ? first.head : {};
  const all = [...keys, ...standIns].map((key, place) => [key, received(first.values![place])] as const);
  return { state: all.slice(0, keys.length), standIns: all.slice(keys.length) };
}

function listingSecrets(entry: RecordEntry): RecordEntry {
  if (knownSecrets.length === 0) return entry;
  const { head, values } = entry;
  return { ...entry, head: withSecrets(head, head.kind === "added" ? head.names : values) };
}

function shown({ attempts, worker, startedAt, reused, reason, error, items }: TaskReport): ShownReport {
  const cut = (text: string) => mask(text).slice(0, MAX_ERROR_CHARACTERS);
  const brief = error && { name: error.name, message: cut(error.message), stack: cut(error.stack) };
  return { attempts, worker, startedAt, reused, reason: reason && mask(reason), error: brief, items };
}

function filesOf(folder: StoreFolder, target: string, ...endings: string[]): string[] {
  const prefix = sha256(target).slice(0, 16);
  return folder.list("runs").filter((name) => {
    const [, owner, , ending] = FILE_NAME.exec(name) ?? [];
    return owner === prefix && endings.includes(ending);
  }).sort();
}

function recordsOf(folder: StoreFolder, target: string): string[] {
  return filesOf(folder, target, "run");
}

function newPath(folder: StoreFolder, target: string): string {
  return folder.path("runs", `${sha256(target).slice(0, 16)}-${uniqueName()}`);
}

/** Notes that a run of `target` has no record, so that none before it passes for the last. */
export function markUnrecorded(folder: StoreFolder, target: string): void {
  const last = filesOf(folder, target, "run", "none").at(-1);
  if (!last?.endsWith(".run")) return;
  try {
    // An empty file fits on a full disk.
    closeSync(openSync(`${newPath(folder, target)}.none`, "w", PRIVATE.file));
  } catch {
    // The folder is read-only. A resume then says when the run that it takes up began.
  }
}

/**
 * The whole entries of the latest record of `target`, if there is one, for a run of `plan`. `wanted` names
 * a record to take in its place.
 *
 * @throws {UsageError} if a newer tdrun wrote it, or a later run left none.
 */
export async function readLatest(
  folder: StoreFolder,
  target: string,
  plan: Plan,
  wanted?: string,
): Promise<{ entries: RecordEntry[]; damage?: string } | undefined> {
  const name = recordsOf(folder, target).findLast((name) => name === (wanted ?? name));
  if (name === undefined) return undefined;
  if (wanted === undefined && filesOf(folder, target, "run", "none").at(-1) !== name) {
    throw new UsageError(
      `The last run of ${printable(target)} left no record, so it cannot be resumed. Run it again without resuming`,
    );
  }
  const path = folder.path("runs", name);
  let contents: Contents<RecordHead>;
  try {
    contents = readEntries(path, { withValues: true });
  } catch (error) {
    return { entries: [], damage: `The record ${path} cannot be read (${(error as Error).message})` };
  }
  const { format, entries, damaged } = contents;
  if (format > FORMAT) {
    throw new UsageError(
      `The record ${path} has format ${format}, from a newer tdrun; this one reads format ${FORMAT}. Upgrade tdrun, or run without resuming`,
    );
  }
  const older = format === 1 ? await import("../format_1.ts") : undefined;
  const done = entries.filter(({ head }) => head.kind === "done").length;
  return {
    entries: older ? entries.map((entry) => older.upgradeRecordEntry(entry, plan)) : entries,
    ...damaged && { damage: `The record ${path} is cut off or damaged after ${plural(done, "task")}` },
  };
}

/** The heads of the entries of each record of `target` that can be read, the newest first. */
export function* recordedHeads(folder: StoreFolder, target: string): Generator<RecordHead[]> {
  for (const name of recordsOf(folder, target).reverse()) {
    try {
      const { format, entries } = readEntries<RecordHead>(folder.path("runs", name), { withValues: false });
      if (format <= FORMAT) yield entries.map(({ head }) => head);
    } catch {
      // Another run has removed it. Nothing depends on having them all.
    }
  }
}

/** Writes a run's record as it goes. Each entry is with the system before its task is shown, so it outlives a kill. */
export class Recorder {
  /** That of its file. */
  readonly name: string;
  readonly #folder: StoreFolder;
  readonly #graph: GrowingPlan;
  readonly #facts: TaskFacts;
  readonly #unwritten: RecordEntry[] = [];
  #file: number | undefined;
  #writer: EntryWriter | undefined;
  #workers = 0;

  /**
   * Starts the record with what the run was `given` and the entries that are `carried` over from the run that it
   * resumes.
   */
  constructor(
    folder: StoreFolder,
    graph: GrowingPlan,
    start:
      & { target: string; startedAt: number; given: Given; args: readonly string[]; carried: readonly RecordEntry[] }
      & TaskFacts,
  ) {
    this.#folder = folder;
    this.#graph = graph;
    this.#facts = { cached: start.cached, usedNames: start.usedNames, once: start.once, lasting: start.lasting };
    const { target, startedAt } = start;
    const path = newPath(folder, target);
    this.name = `${basename(path)}.run`;
    // Under another name until it holds all that was carried over, or a kill now would lose that.
    const draft = `${path}.${start.carried.length > 0 ? "tmp" : "none"}`;
    const isWritten = folder.write("runs", () => {
      this.#file = openSync(draft, "ax", PRIVATE.file);
      this.#writer = new EntryWriter(this.#file);
      const entries = [listingSecrets(firstEntry(target, startedAt, start.given, start.args)), ...start.carried];
      for (let at = 0; at < entries.length; at += CARRIED_A_BLOCK) {
        this.#writer.write(entries.slice(at, at + CARRIED_A_BLOCK));
      }
      renameSync(draft, `${path}.run`);
      const isOld = (name: string) => Date.now() - Number(FILE_NAME.exec(name)?.[2]) > MAX_AGE_MS;
      for (const name of [...recordsOf(folder, target).slice(0, -RUNS_KEPT), ...folder.list("runs").filter(isOld)]) {
        rmSync(folder.path("runs", name), { force: true });
      }
    });
    if (!isWritten) markUnrecorded(folder, target);
  }

  #append(entry: RecordEntry): void {
    this.#unwritten.push(listingSecrets(entry));
    // A fixture that outlasts the run may still write to the state.
    if (this.#file === undefined) return;
    flushSoon("record", this.#flush);
  }

  readonly #flush = (): void => {
    const entries = this.#unwritten.splice(0);
    if (entries.length > 0) this.#folder.write("runs", () => this.#writer!.write(entries));
  };

  /** Records what a task has published. */
  published(task: number, writes: readonly Write[], bySection: boolean): void {
    this.#append({
      head: { kind: "writes", task: this.#graph.names[task], bySection, writes: toStored(writes) },
      values: recordable(writes.map(({ packed }) => received(packed))),
    });
  }

  /** Records new tasks. Of the items that were carried over, some may be `stale`, and some `renamed`. */
  added(group: Group, stale: readonly string[] = [], renamed: readonly RecordEntry[] = []): void {
    this.#append({ head: { ...describeAdded(this.#graph, group), ...stale.length > 0 && { stale } } });
    for (const entry of renamed) this.#append(entry);
  }

  #signatureOf(task: number): string | undefined {
    const group = this.#graph.groupOf(task);
    return !group
      ? signatureOf(this.#graph.plan, task)
      : group.role === "items"
      ? itemSignature(this.#graph, task)
      : undefined;
  }

  /** Records each task that finishes. */
  readonly listener = (event: RunEvent): void => {
    if (event.type === "runStart") this.#workers = event.meta.workers;
    if (event.type === "runDone" && this.#file !== undefined) {
      this.#append({ head: { kind: "end", durationMs: Math.round(event.summary.durationMs), workers: this.#workers } });
      closeSync(this.#file);
      this.#file = undefined;
    }
    if (event.type !== "taskDone" || event.report.reused === "resume") return;
    const { name, report } = event;
    const task = this.#graph.find(name)!;
    const { declaration, map, teardowns } = this.#graph.tasks[task];
    const status = report.fallback ? "fallback" : report.status;
    const cached = this.#facts.cached.get(name);
    const usedName = this.#facts.usedNames.has(task) || undefined;
    const durationMs = cached?.durationMs ?? Math.round(report.durationMs * 1000) / 1000;
    const signature = status === "passed" || status === "skipped" ? this.#signatureOf(task) : undefined;
    const hasResult = status === "passed" && !this.#graph.settings[task].move && !map &&
      (!teardowns || this.#facts.lasting?.has(task));
    this.#append({
      head: {
        kind: "done",
        task: name,
        status,
        durationMs,
        signature,
        entry: cached?.entry,
        usedName,
        once: this.#facts.once.get(declaration.definition),
        report: shown(report),
      },
      values: hasResult ? recordable([getKept(event, "result")]) : undefined,
    });
  };
}
