import { closeSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { fillArguments } from "../define/arguments.ts";
import type { Plan } from "../define/plan.ts";
import type { Dag } from "../graph/dag.ts";
import { isPlainObject } from "../graph/record.ts";
import { UsageError } from "../graph/usage_error.ts";
import type { RunEvent } from "../schedule/events.ts";
import type { TaskReport, TaskStatus } from "../schedule/summary.ts";
import type { Write } from "../state/link.ts";
import { digest, encode, sha256 } from "./codec.ts";
import { PRIVATE, type StoreFolder, uniqueName } from "./folder.ts";
import { FORMAT, type Line, LineWriter, readLines, statedFormat } from "./lines.ts";
import { toStored } from "./stored_writes.ts";

/** How deep data is looked for beside what cannot be hashed, which may lead in circles. */
const MOST_LEVELS = 4;

/** The head of a line of a run's record. An empty payload stands for a value that could not be recorded. */
export type RecordHead =
  /** The first line. Its payload is the state that the run was given. */
  | { readonly format: number; readonly kind: "run"; readonly target: string; readonly startedAt: number }
  /** The last line, which a run that was killed lacks. */
  | { readonly kind: "end"; readonly durationMs: number; readonly workers: number }
  /** Its payload is what the task published. */
  | { readonly kind: "writes"; readonly task: string; readonly bySection: boolean }
  /** Its payload is the result, if the task passed. */
  | {
    readonly kind: "done";
    readonly task: string;
    readonly status: TaskStatus | "fallback";
    readonly durationMs: number;
    readonly signature?: string;
    /** For a cached task, a mark of its inputs. */
    readonly files?: string;
    /** For showing the run again. */
    readonly report?: ShownReport;
  };

/** What a record keeps of a task's report beside its status and time. */
export type ShownReport = Pick<TaskReport, "attempts" | "worker" | "startedAt" | "reused" | "reason" | "error">;

/** A line of a run's record. */
export type RecordLine = Line<RecordHead>;

/** What the cache knows of tasks, by name. */
type Cached = ReadonlyMap<string, { files: string; durationMs?: number }>;

/** A larger result is computed again on a resume. */
const MAX_VALUE_BYTES = 16 * 1024 * 1024;
const MAX_ERROR_CHARACTERS = 4000;
const RUNS_KEPT = 10;
const RUNS_LEARNED_FROM = 3;
const MAX_AGE_MS = 30 * 86_400_000;
const FILE_NAME = /^([0-9a-f]{16})-(\d{14})-\w{8}\.(run|tmp)$/;

function tryEncode(value: unknown): string {
  try {
    return encode(value, MAX_VALUE_BYTES);
  } catch {
    return "";
  }
}

/** A hash of the data in a value. Code and instances in it, which a task on the main thread may take, count as equal. */
function digestOfData(value: unknown, depth: number): string {
  try {
    return digest(value);
  } catch {
    const isOpen = depth < MOST_LEVELS && (Array.isArray(value) || isPlainObject(value));
    return digest(isOpen && Object.entries(value).map(([key, part]) => [key, digestOfData(part, depth + 1)]));
  }
}

/** What tells a task from another of the same name: the arguments, and in a pipeline file the operation, that were written for it. */
export function signatureOf({ dag, work, workOf }: Plan, task: number): string | undefined {
  const { args, declaration: { recipe } } = work[task];
  if (!args || (args.values.length === 0 && !recipe)) return undefined;
  const values = fillArguments(args, (input) => ({ resultOf: dag.names[workOf.get(input)!.index] }));
  return digestOfData(recipe ? { recipe, values } : values, 0).slice(0, 16);
}

function shown({ attempts, worker, startedAt, reused, reason, error }: TaskReport): ShownReport {
  const cut = (text: string) => text.slice(0, MAX_ERROR_CHARACTERS);
  const brief = error && { name: error.name, message: cut(error.message), stack: cut(error.stack) };
  return { attempts, worker, startedAt, reused, reason, error: brief };
}

function recordsOf(folder: StoreFolder, target: string): string[] {
  const prefix = sha256(target).slice(0, 16);
  return folder.list("runs").filter((name) => name.endsWith(".run") && FILE_NAME.exec(name)?.[1] === prefix).sort();
}

/**
 * The whole lines of the latest record of `target`, if there is one.
 *
 * @throws {UsageError} if a newer tdrun wrote it.
 */
export function readLatest(folder: StoreFolder, target: string): { lines: RecordLine[]; damage?: string } | undefined {
  const name = recordsOf(folder, target).at(-1);
  if (name === undefined) return undefined;
  const path = folder.path("runs", name);
  let text: string;
  try {
    text = readFileSync(path, "utf8");
  } catch (error) {
    return { lines: [], damage: `The record ${path} cannot be read (${(error as Error).message})` };
  }
  const format = statedFormat(text) ?? FORMAT;
  if (format > FORMAT) {
    throw new UsageError(
      `The record ${path} has format ${format}, from a newer tdrun; this one reads format ${FORMAT}. Upgrade tdrun, or run without resuming`,
    );
  }
  const { lines, damaged } = readLines<RecordHead>(text);
  return { lines, ...damaged && { damage: `The record ${path} is cut off or damaged at line ${lines.length + 1}` } };
}

/** The heads of the lines of each record of `target` that can be read, the newest first. */
export function* recordedHeads(folder: StoreFolder, target: string): Generator<RecordHead[]> {
  for (const name of recordsOf(folder, target).reverse()) {
    try {
      const text = readFileSync(folder.path("runs", name), "utf8");
      if (statedFormat(text) === FORMAT) yield readLines<RecordHead>(text).lines.map(({ head }) => head);
    } catch {
      // Another run has removed it. Nothing depends on having them all.
    }
  }
}

/**
 * How long each task took when it last passed, in whole milliseconds so that tiny tasks tie. A task that is not known
 * gets the median of the others. Undefined if none is.
 */
export function learnDurations(folder: StoreFolder, target: string, dag: Dag): Float64Array | undefined {
  const durations = new Float64Array(dag.size);
  // The last run may have been of a few tasks only.
  for (const heads of recordedHeads(folder, target).take(RUNS_LEARNED_FROM)) {
    for (const head of heads) {
      const task = head.kind === "done" && head.status === "passed" ? dag.find(head.task) : undefined;
      if (task !== undefined && "durationMs" in head) durations[task] ||= Math.max(1, Math.round(head.durationMs));
    }
    if (!durations.includes(0)) break;
  }
  const known = durations.filter(Boolean).sort();
  return known.length > 0 ? durations.map((duration) => duration || known[known.length >> 1]) : undefined;
}

/** Writes a run's record as it goes. Each line is with the system before its task is shown, so it outlives a kill. */
export class Recorder {
  readonly #folder: StoreFolder;
  readonly #plan: Plan;
  readonly #writer = new LineWriter();
  readonly #cached: Cached;
  #file: number | undefined;
  #workers = 0;

  /** Starts the record with the `given` state and the lines that are `carried` over from the run that it resumes. */
  constructor(
    folder: StoreFolder,
    plan: Plan,
    start: { target: string; startedAt: number; given: unknown; carried: readonly RecordLine[]; cached: Cached },
  ) {
    this.#folder = folder;
    this.#plan = plan;
    this.#cached = start.cached;
    const { target, startedAt } = start;
    const first = {
      head: { format: FORMAT, kind: "run", target, startedAt },
      payload: tryEncode(start.given),
    };
    const path = folder.path("runs", `${sha256(target).slice(0, 16)}-${uniqueName()}`);
    folder.write("runs", () => {
      // Under another name until it holds all that was carried over, or a kill now would lose that.
      this.#file = openSync(`${path}.tmp`, "ax", PRIVATE.file);
      writeFileSync(this.#file, [first, ...start.carried].map((line) => this.#writer.spell(line)).join(""));
      renameSync(`${path}.tmp`, `${path}.run`);
      const isOld = (name: string) => Date.now() - Number(FILE_NAME.exec(name)?.[2]) > MAX_AGE_MS;
      for (const name of [...recordsOf(folder, target).slice(0, -RUNS_KEPT), ...folder.list("runs").filter(isOld)]) {
        rmSync(folder.path("runs", name), { force: true });
      }
    });
  }

  #append(head: RecordHead, payload: string): void {
    this.#folder.write("runs", () => writeFileSync(this.#file!, this.#writer.spell({ head, payload })));
  }

  /** Records what a task has published. */
  published(task: number, writes: readonly Write[], bySection: boolean): void {
    this.#append({ kind: "writes", task: this.#plan.dag.names[task], bySection }, tryEncode(toStored(writes)));
  }

  /** Records each task that finishes. */
  readonly listener = (event: RunEvent): void => {
    if (event.type === "runStart") this.#workers = event.meta.workers;
    if (event.type === "runDone" && this.#file !== undefined) {
      this.#append({ kind: "end", durationMs: Math.round(event.summary.durationMs), workers: this.#workers }, "");
      closeSync(this.#file);
    }
    if (event.type !== "taskDone" || event.report.reused === "resume") return;
    const { name, report } = event;
    const status = report.fallback ? "fallback" : report.status;
    const durationMs = this.#cached.get(name)?.durationMs ?? Math.round(report.durationMs * 1000) / 1000;
    const signature = status === "passed" ? signatureOf(this.#plan, this.#plan.dag.indexOf(name)) : undefined;
    this.#append(
      {
        kind: "done",
        task: name,
        status,
        durationMs,
        signature,
        files: this.#cached.get(name)?.files,
        report: shown(report),
      },
      status === "passed" ? tryEncode(event.result) : "",
    );
  };
}
