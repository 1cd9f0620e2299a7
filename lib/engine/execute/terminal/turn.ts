import process from "node:process";
import type { Undo } from "../../../base/runtime/realm.ts";
import { type BorrowedInput, borrowInput, readLineNow } from "../../../base/runtime/standard_input.ts";
import { freshLine, isTerminal, wantsColor, writeFully } from "../../../base/runtime/stdio.ts";
import { hasKeyboard, restoreModes, terminalModes } from "../../../base/runtime/terminal.ts";
import { destinationOf, lendTerminal, terminal } from "../../../base/runtime/terminal_loan.ts";
import type { RunningAttempt } from "../running_attempt.ts";
import { currentScope, scopes, type TaskScope, type TaskTerminal } from "../scope.ts";
import { type TaskError, taskError, TIMEOUT, timeoutError } from "../task_error.ts";
import { interceptDialogs } from "./dialogs.ts";

/** How long a signal that has reached this process may take to stop the run. */
const SIGNAL_MS = 300;

/** What a full-screen program leaves undone when it is killed: its screen, the mouse, the cursor and colours. */
const RESET = "\x1b7\x1b[?1049l\x1b[?1000l\x1b[?1002l\x1b[?1006l\x1b[?2004l\x1b[?7h\x1b[?25h\x1b[0m";

/** The time in which one attempt has the terminal, or standard input where there is none. */
export class Turn implements TaskTerminal {
  readonly color: boolean = wantsColor(destinationOf("stdout"));
  readonly #scope: RunningAttempt;
  readonly #timeout: number | undefined;
  readonly #undo: Undo[];
  #startedAt = NaN;
  #input: BorrowedInput | undefined;
  #hasSharedScreen = false;
  /** Set after Ctrl-C. Resolves when the run has heard of it, so that the task's end does not count as a failure. */
  interruption: Promise<void> | undefined;

  constructor(scope: RunningAttempt, timeout: number | undefined, leaveLine: Undo) {
    this.#scope = scope;
    this.#timeout = timeout;
    this.#undo = [leaveLine];
  }

  /** Whether the task's own code waits for input. */
  get awaitsInput(): boolean {
    return this.#input?.isAwaited ?? false;
  }

  /** Why the task waits for ever, if the end of its input tells. */
  get whyStuck(): TaskError | undefined {
    return this.#input?.hasEnded
      ? taskError("StuckError", "The task waits for an answer, but standard input has ended")
      : undefined;
  }

  /** Takes the terminal from the displays. Only a function needs `process.stdin`. */
  begin(isFunction: boolean): void {
    this.#startedAt = performance.now();
    // A run inside an interactive task has it from that task.
    if (!terminal.isLent) this.#undo.push(lendTerminal());
    const modes = hasKeyboard() ? terminalModes() : undefined;
    process.prependListener("exit", this.end);
    this.#undo.push(() => process.off("exit", this.end), () => this.#tidy(modes));
    if (!isFunction) return;
    this.#input = borrowInput(() => this.#interrupt(0), (call) => scopes.run(this.#scope, call));
    this.#undo.push(this.#input.giveBack, ...interceptDialogs((question) => this.#ask(question)));
  }

  /** Leaves the terminal as it was found, and hands it on. */
  readonly end = (): void => {
    for (const undo of this.#undo.splice(0).reverse()) undo();
  };

  shareScreen(): boolean {
    const isThere = hasKeyboard() && isTerminal(destinationOf("stdout")) && isTerminal("stderr");
    this.#hasSharedScreen ||= isThere;
    return isThere;
  }

  async interrupted(): Promise<void> {
    // A program in raw mode has read Ctrl-C as a key. Otherwise the signal is on its way here too.
    if (hasKeyboard()) await this.#interrupt(SIGNAL_MS);
    else await this.#stopped(SIGNAL_MS);
  }

  /** Sends this process the signal of Ctrl-C, unless the run stops within `patienceMs`. */
  #interrupt(patienceMs: number): Promise<void> {
    return this.interruption ??= (async () => {
      if (await this.#stopped(patienceMs)) return;
      // A program without a listener ends at once.
      if (process.listenerCount("SIGINT") === 0) this.end();
      process.kill(process.pid, "SIGINT");
      await this.#stopped(SIGNAL_MS);
    })().finally(() => this.interruption = undefined);
  }

  #stopped(withinMs: number): Promise<boolean> {
    const signal = this.#scope.stopSignal;
    return new Promise((resolve) => {
      if (signal.aborted) return resolve(true);
      const timer = setTimeout(() => resolve(false), withinMs);
      signal.addEventListener("abort", () => (clearTimeout(timer), resolve(true)));
    });
  }

  #ask(question: string): string | null | undefined {
    if (currentScope() !== this.#scope) return undefined;
    this.#scope.stopSignal.throwIfAborted();
    this.#scope.write("stderr", question);
    const read = readLineNow(this.#timeout && this.#startedAt + this.#timeout - performance.now());
    this.#scope.endLines();
    if (read === "timeout") throw Object.assign(new Error(timeoutError(this.#timeout!).message), { name: TIMEOUT });
    if (read === "interrupted") {
      void this.#interrupt(SIGNAL_MS);
      throw new DOMException("The question was interrupted", "AbortError");
    }
    return read === "unavailable" ? undefined : read === "end" ? null : read.line;
  }

  #tidy(modes: string | undefined): void {
    const wasLeftChanged = modes !== undefined && terminalModes() !== modes;
    if (wasLeftChanged) restoreModes(modes);
    if (this.#hasSharedScreen) writeFully("stderr", (wasLeftChanged ? RESET : "") + freshLine());
  }
}

/** Waits for the turn of `scope`, after the tasks of other runs of this process. `caller` has started its run. */
export async function awaitTurn(
  scope: RunningAttempt,
  timeout: number | undefined,
  caller: TaskScope | undefined,
): Promise<Turn> {
  const { promise, resolve } = Promise.withResolvers<void>();
  if (!caller?.terminal) {
    const ahead = terminal.line;
    terminal.line = promise;
    await ahead;
  }
  return new Turn(scope, timeout, resolve);
}
