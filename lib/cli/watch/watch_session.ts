import process from "node:process";
import { addSecret } from "../../base/secrets/known_secrets.ts";
import { mask } from "../../base/secrets/mask.ts";
import { UsageError } from "../../base/usage_error.ts";
import { plural, printable } from "../../base/wording.ts";
import { portablePath } from "../../engine/store/file_patterns.ts";
import type { Display } from "../display.ts";
import type { Interrupts } from "../interrupts.ts";
import { FileWatcher } from "./file_watcher.ts";
import { LoopGuard } from "./loop_guard.ts";
import type { Change, FromRound, Legacy, Question, WatchList } from "./round_messages.ts";
import { RoundProcess } from "./round_process.ts";

/** A change this soon after a round may be the work of a service that the round has started. */
const AFTERMATH_MS = 1000;

/** A Ctrl-C that a round tells of has reached this process by then, if it does at all. */
const ECHO_MS = 100;

/** How far a round has come. */
type Phase = "loading" | "loaded" | "refused" | "started" | "done";

/** Changes by path. A file that was added stays so when it is written to. */
class Changes extends Map<string, Change> {
  add(changes: readonly Change[]): void {
    for (const change of changes) {
      if (change.kind !== "changed" || !this.has(change.path)) this.set(change.path, change);
    }
  }

  take(): Change[] {
    const changes = [...this.values()];
    this.clear();
    return changes;
  }
}

function describe([{ path, kind }, ...others]: readonly Change[]): string {
  return `${printable(mask(path))} ${kind}${others.length > 0 ? `, with ${plural(others.length, "other file")}` : ""}`;
}

function union(a: WatchList, b: WatchList): WatchList {
  const inputs = new Map([...a.inputs, ...b.inputs].map((patterns) => [JSON.stringify(patterns), patterns]));
  const both = (key: "sources" | "ignored") => [...new Set([...a[key], ...b[key]])];
  return { sources: both("sources"), inputs: [...inputs.values()], ignored: both("ignored") };
}

/**
 * Runs a command line in rounds, one at a time, each in a new process since no runtime loads a module twice. It runs
 * none of the user's code itself, so it outlives any fault in that.
 */
export class WatchSession {
  readonly #args: readonly string[];
  readonly #display: Display;
  readonly #signal: AbortSignal;
  readonly #press: () => void;
  readonly #watcher: FileWatcher;
  readonly #guard = new LoopGuard();
  /** The changes that no round has been asked about. */
  readonly #fresh = new Changes();
  /** Those that the next round which starts must act on. */
  readonly #owed = new Changes();
  #list: WatchList;
  #legacy: Legacy | undefined;
  #round: { readonly process: RoundProcess; readonly since: number; phase: Phase } | undefined;
  /** The processes that keep fixtures up, the latest first: its fixtures may need those of the others. */
  #holders: RoundProcess[] = [];
  #isFirst = true;
  #isHopeless = false;
  #failure: UsageError | undefined;
  #wake = () => {};

  /** `args` are those of the command, and `target` is its file. */
  constructor(args: readonly string[], target: string, display: Display, { signal, press }: Interrupts) {
    [this.#args, this.#display, this.#signal, this.#press] = [args, display, signal, press];
    this.#list = { sources: [portablePath(process.cwd(), target)], inputs: [], ignored: [] };
    this.#watcher = new FileWatcher((changes) => this.#onChanges(changes), (error) => this.#onError(error));
    signal.addEventListener("abort", () => this.#stop());
  }

  get #isOver(): boolean {
    return this.#signal.aborted || this.#isHopeless || this.#failure !== undefined;
  }

  /**
   * Watches until the signal aborts, or the first round is refused for good. Then it ends all fixtures.
   *
   * @throws {UsageError} if the system cannot watch the files.
   */
  async run(): Promise<void> {
    await this.#watcher.follow(this.#list, Infinity);
    for (; !this.#isOver; this.#isFirst = false) {
      const unseen = await this.#runRound();
      const changes = this.#isOver ? [] : await this.#nextChanges(unseen);
      this.#guard.roundBegins();
      if (!this.#isOver) this.#display.print(`\n${describe(changes)}`);
    }
    await this.#release([]);
    if (this.#failure) throw this.#failure;
  }

  #stop(): void {
    if (this.#round?.phase === "loading") this.#round.process.kill();
    else this.#round?.process.tell({ type: "stop" });
    this.#wake();
  }

  #onError({ code, message }: Error & { code?: string }): void {
    // A folder has gone meanwhile, as the next look at the files shows.
    if (code !== "ENOSPC" && code !== "EMFILE") return;
    this.#failure ??= new UsageError(
      `Cannot watch so many folders (${message}). Narrow the inputs, or raise the system's limit`,
    );
    this.#stop();
  }

  #onChanges(changes: readonly Change[]): void {
    this.#fresh.add(changes);
    this.#wake();
    const stopping = changes.filter((change) => this.#guard.mayStop(change));
    if (this.#round?.phase !== "loading") this.#round?.process.tell({ type: "changed", changes: stopping });
    // The change may be to the very code that keeps it from loading.
    else if (stopping.some(({ path }) => this.#list.sources.includes(path))) this.#round.process.kill();
  }

  /** Waits for changes that call for a round, unless the last one has left some. */
  async #nextChanges(unseen: readonly Change[]): Promise<Change[]> {
    this.#owed.add(unseen);
    let changes = this.#withoutLoops(unseen);
    const endedAt = performance.now();
    while (changes.length === 0 && !this.#isOver) {
      if (this.#fresh.size === 0) this.#display.print("Waiting for changes. Press Ctrl-C to stop");
      while (this.#fresh.size === 0 && !this.#isOver) await new Promise<void>((resolve) => this.#wake = resolve);
      this.#owed.add(changes = this.#fresh.take());
      const mayBeOwn = this.#holders.length > 0 && performance.now() - endedAt < AFTERMATH_MS;
      this.#guard.edited(changes, mayBeOwn);
      if (mayBeOwn) changes = this.#withoutLoops(changes);
    }
    this.#owed.add(this.#fresh.take());
    return changes;
  }

  #withoutLoops(changes: readonly Change[]): Change[] {
    const looping = new Set(this.#guard.looping(changes));
    if (looping.size > 0) {
      this.#display.warn(
        `${describe([...looping])} in each of the last rounds, so this starts no other. If a task writes there, name ` +
          'that under its "outputs", or leave it out of "inputs" with "!". If not, change it once more',
      );
    }
    return changes.filter((change) => !looping.has(change));
  }

  /** Returns the changes that came too late for it. */
  async #runRound(): Promise<readonly Change[]> {
    const ended = Promise.withResolvers<readonly Change[]>();
    let asked: Change[] = [];
    const since = Date.now();
    const child = new RoundProcess(this.#args, async (message: FromRound) => {
      if (message?.type === "ended") return ended.resolve(message.unseen);
      if (message?.type === "started") return this.#onStarted(message.legacy);
      if (message?.type === "interrupted") return void setTimeout(() => this.#signal.aborted || this.#press(), ECHO_MS);
      if (message?.type === "secrets") return message.secrets.forEach(addSecret);
      // The user's code may send messages too.
      if (!["loaded", "refused", "ready", "done"].includes(message?.type)) return;
      await this.#onQuestion(message as Question);
      if (message.type === "done") asked = this.#fresh.take();
      child.tell({ type: "answer", changes: asked });
    });
    const round = this.#round = { process: child, since, phase: "loading" as Phase };
    const live = this.#holders.flatMap(({ holds }) => holds);
    child.tell({ type: "begin", earlier: this.#legacy, changes: [...this.#owed.values()], live });

    const outcome = await Promise.race([ended.promise, child.exited]);
    this.#round = undefined;
    if (typeof outcome !== "string") {
      if (child.holds.length > 0) this.#holders.unshift(child);
      else await child.release([]);
      return outcome;
    }
    const isExplained = round.phase === "refused" || (round.phase === "loading" && this.#fresh.size > 0);
    if (!isExplained && !this.#isOver) this.#display.error(`The process of the run ${outcome}`);
    return [...asked, ...this.#fresh.take()];
  }

  #onStarted(legacy: Legacy): void {
    this.#legacy = legacy;
    this.#owed.clear();
    if (this.#round) this.#round.phase = "started";
  }

  async #onQuestion(question: Question): Promise<void> {
    const round = this.#round;
    if (!round) return;
    if (question.type === "ready") return await this.#release(question.keep);
    round.phase = question.type;
    if (question.type === "refused") this.#isHopeless = question.isFinal && this.#isFirst;
    // Only a round that has ended knows all files.
    this.#list = question.type === "done" ? question.watch : union(this.#list, question.watch);
    if (!this.#isOver) await this.#watcher.follow(this.#list, round.since);
  }

  async #release(keep: readonly string[]): Promise<void> {
    for (const holder of this.#holders) await holder.release(keep);
    this.#holders = this.#holders.filter(({ holds }) => holds.length > 0);
  }
}
