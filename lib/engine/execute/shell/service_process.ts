import { setTimeout as sleep } from "node:timers/promises";
import { stripVTControlCharacters } from "node:util";
import type { Command } from "../../../base/runtime/processes/command.ts";
import { isRunning, signalTree } from "../../../base/runtime/processes/process_tree.ts";
import type { Stream } from "../../../base/runtime/stdio.ts";
import { shortDuration } from "../../../base/wording.ts";
import { LineBuffer } from "../line_buffer.ts";
import { currentScope, type TaskScope } from "../scope.ts";
import { SERVICE_ERROR, TIMEOUT } from "../task_error.ts";
import { occupant, type Ready, whyNotReady } from "./readiness.ts";
import { runningServices, type ServiceResult, STOP_GRACE_MS } from "./running_services.ts";
import type { ShellScript } from "./script.ts";
import { lastLines, startScript } from "./sh.ts";

/** How to start a service. */
export interface ServiceLaunch {
  readonly script: ShellScript;
  readonly cwd?: string;
  readonly env?: Readonly<Record<string, string | number | undefined>>;
  /** Without it, the service is ready when it has started. */
  readonly ready?: Ready;
}

/** A service without `ready` is watched this long, in which a program that is not there has failed. */
const SETTLE_MS = 50;

/** How long its last output is waited for. Something that cannot be ended may be holding that open. */
const LAST_OUTPUT_MS = 200;

const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [5, 100];
const KEPT_OUTPUT = 8192;
const LINES_SHOWN = 10;

/** Waits for `promise`, but no longer than this. */
async function within(milliseconds: number, promise: Promise<unknown>): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  await Promise.race([promise, new Promise((resolve) => timer = setTimeout(resolve, milliseconds))]);
  clearTimeout(timer);
}

/** The process of a service, whose output goes to the log of the task that started it. */
class ServiceProcess {
  /** Its exit status. A shell that passes and leaves the server in the background ends when that closes its output. */
  readonly ended: Promise<number>;
  /** Resolves when a line of its output has matched the pattern. */
  readonly matched: Promise<void>;
  readonly #command: Command;
  readonly #scope: TaskScope;
  readonly #drained: Promise<unknown>;
  #lastOutput = "";
  #status: number | undefined;

  constructor(command: Command, scope: TaskScope, pattern: RegExp | undefined) {
    this.#command = command;
    this.#scope = scope;
    const { promise, resolve } = Promise.withResolvers<void>();
    this.matched = promise;
    const look = (text: string) => {
      const plain = pattern && stripVTControlCharacters(text);
      if (plain && [plain, ...plain.split(/[\r\n]+/)].some((part) => part.search(pattern!) >= 0)) {
        pattern = undefined;
        resolve();
      }
    };
    this.#drained = Promise.all([this.#drain("stdout", look), this.#drain("stderr", look)]);
    this.ended = command.code.then(async (status) => {
      await (status === 0 ? this.#drained : within(LAST_OUTPUT_MS / 10, this.#drained));
      return this.#status = status;
    });
  }

  /** `look` gets the latest output of a stream, whose last line may be unfinished. */
  async #drain(stream: Stream, look: (text: string) => void): Promise<void> {
    const lines = new LineBuffer((text) => this.#scope.write(stream, `${text}\n`));
    const decoder = new TextDecoder();
    let recent = "";
    for (let chunk; (chunk = (await this.#command[stream]!.read()).value);) {
      const text = decoder.decode(chunk, { stream: true });
      this.#lastOutput = (this.#lastOutput + text).slice(-KEPT_OUTPUT);
      lines.write(text);
      if (lines.unfinished) this.#scope.preview?.(stream, lines);
      look(recent = recent.slice(-KEPT_OUTPUT) + text);
    }
    lines.flush();
  }

  /** Its exit status, once it has ended. */
  get status(): number | undefined {
    return this.#status;
  }

  /** An error that ends in its last lines. */
  error(name: string, message: string): Error {
    const lines = lastLines(stripVTControlCharacters(this.#lastOutput), LINES_SHOWN);
    return Object.assign(new Error(lines ? `${message}\n${lines}` : message), { name });
  }

  /** Ends its whole tree: first by asking. */
  async stop(): Promise<void> {
    const { pid } = this.#command;
    const tree = signalTree(pid, "SIGTERM");
    const isGone = async (patienceMs: number) => {
      const deadline = performance.now() + patienceMs;
      while (tree.some(isRunning) && performance.now() < deadline) await sleep(FIRST_PAUSE_MS);
    };
    const since = performance.now();
    await isGone(STOP_GRACE_MS);
    // Outside Linux the tree is not known, but its members hold the output open.
    if (tree.length < 2) await within(STOP_GRACE_MS - (performance.now() - since), this.#drained);
    signalTree(pid, "SIGKILL", tree);
    await isGone(LAST_OUTPUT_MS);
    await within(LAST_OUTPUT_MS, this.#drained);
    this.#scope.command(pid, "ended");
  }
}

/** Waits until a service is ready. Returns what it lacks if `signal` aborts before that. */
async function awaitReady(
  service: ServiceProcess,
  ready: number | URL | RegExp,
  signal: AbortSignal,
): Promise<string | undefined> {
  const aborted = new Promise((resolve) => signal.aborted ? resolve(0) : signal.addEventListener("abort", resolve));
  if (ready instanceof RegExp) {
    return await Promise.race([service.matched, aborted.then(() => `no line of its output matches ${ready}`)]) ??
      undefined;
  }
  let lack: string | undefined;
  for (let pause = FIRST_PAUSE_MS;; pause = Math.min(1.5 * pause, LONGEST_PAUSE_MS)) {
    const now = await whyNotReady(ready, signal);
    if (now === undefined) return undefined;
    // A look that was cut short says less than the one before it.
    if (signal.aborted) return lack ?? now;
    lack = now;
    await within(pause, aborted);
  }
}

/**
 * Starts a service for the running task, and returns when it is ready.
 *
 * @throws {Error} with its last lines, if it ends or is not ready in time.
 */
export async function startService(launch: ServiceLaunch, timeoutMs: number): Promise<ServiceResult> {
  const scope = currentScope()!;
  const ready = typeof launch.ready === "string" ? new URL(launch.ready) : launch.ready;
  const taken = await occupant(ready, scope.stopSignal);
  if (taken) {
    const message = `The service was not started, because ${taken}. End what is running there, or use another port`;
    throw Object.assign(new Error(message), { name: SERVICE_ERROR });
  }
  const command = await startScript(launch.script, launch, scope);
  const service = new ServiceProcess(command, scope, ready instanceof RegExp ? ready : undefined);

  const waiting = new AbortController();
  const timer = setTimeout(() => waiting.abort(), timeoutMs);
  void service.ended.then(() => waiting.abort());
  if (ready === undefined) await within(SETTLE_MS, service.ended);
  const lack = ready && await awaitReady(service, ready, AbortSignal.any([waiting.signal, scope.stopSignal]));
  clearTimeout(timer);
  const { status } = service;
  if (lack || status !== undefined) {
    await service.stop();
    scope.stopSignal.throwIfAborted();
    throw status === undefined
      ? service.error(TIMEOUT, `The service was not ready within ${shortDuration(timeoutMs)}: ${lack}`)
      : service.error(SERVICE_ERROR, `The service ended with status ${status} before it was ready`);
  }

  let isStopping = false;
  const earlyEnd = Promise.withResolvers<string>();
  const words = (status: number) => `ended early with status ${status}`;
  void service.ended.then((status) => isStopping || earlyEnd.resolve(words(status)));
  runningServices.set(command.pid, {
    earlyEnd: earlyEnd.promise,
    async stop() {
      const { status } = service;
      isStopping = true;
      runningServices.delete(command.pid);
      await service.stop();
      if (status !== undefined) throw service.error(SERVICE_ERROR, `The service ${words(status)}`);
    },
  });
  return { pid: command.pid };
}
