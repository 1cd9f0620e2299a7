import { existsSync } from "node:fs";
import process from "node:process";
import { checkBoolean, checkOptions, checkRecord, checkString } from "../../../base/checks.ts";
import type { Command, Screen } from "../../../base/runtime/processes/command.ts";
import { HAS_GROUPS, isGroupAlive, signalTree, WINDOWS } from "../../../base/runtime/processes/process_tree.ts";
import { shellCall } from "../../../base/runtime/processes/shell_call.ts";
import type { Stream } from "../../../base/runtime/stdio.ts";
import { destinationOf } from "../../../base/runtime/terminal_loan.ts";
import { LineBuffer } from "../line_buffer.ts";
import { currentScope, type TaskScope } from "../scope.ts";
import { startWhenPossible } from "./command_start.ts";
import { withLocalPrograms } from "./local_programs.ts";
import { type ShellScript, shellScript, type ShellValue } from "./script.ts";

/** What a command wrote, and how it ended. */
export interface ShellResult {
  /** Its standard output, as it was written. */
  readonly stdout: string;
  /** Its standard error, as it was written. */
  readonly stderr: string;
  /** Its exit status. 128 plus the signal's number if one ended it. */
  readonly code: number;
}

/** The options of {@link sh}. */
export interface ShellOptions {
  /** The folder to run in. */
  readonly cwd?: string;
  /** Variables to add to the environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Keep the output out of the task's log. */
  readonly quiet?: boolean;
  /** Throw unless the exit status is 0. True by default. */
  readonly check?: boolean;
}

/** A command exited with a status other than 0. */
export class ShellError extends Error implements ShellResult {
  /** The same in every copy of tdrun, unlike the class. */
  override readonly name = "ShellError";
  /** The command's standard output. */
  stdout = "";
  /** The command's standard error. */
  stderr = "";
  /** The command's exit status. */
  code = 0;
}

/** The type of {@link sh}. */
export interface Shell {
  /** Runs a command. */
  (command: TemplateStringsArray, ...values: ShellValue[]): Promise<ShellResult>;
  /** Gives an `sh` with these options. */
  (options: ShellOptions): Shell;
}

/** Of each stream the result keeps this many of the last characters. */
const KEPT_OUTPUT = 64 * 1024 * 1024;

const HELD_OUTPUT_MS = 1000;
const HELD_OUTPUT =
  "The command's shell has ended, but something that it started still holds its output, so the task " +
  "goes on until that ends. To keep a server up for later tasks, make it a service";

/** The status of a command that Ctrl-C has ended. */
const INTERRUPTED = 130;

/** Where one stream of a command is shown. */
type Shown = Pick<LineBuffer, "write" | "flush">;

function shownBy(scope: TaskScope | undefined, stream: Stream): Shown {
  if (!scope) return new LineBuffer((text) => console[stream === "stdout" ? "log" : "error"]("%s", text));
  if (scope.terminal) return { write: (chunk) => scope.write(stream, chunk), flush() {} };
  const lines = new LineBuffer((text) => scope.write(stream, `${text}\n`));
  return {
    write(chunk) {
      lines.write(chunk);
      if (lines.unfinished) scope.preview?.(stream, lines);
    },
    flush: () => lines.flush(),
  };
}

/** The result of a command that wrote straight to the terminal. Empty text would pass for its output. */
function withoutOutput(code: number): ShellResult {
  const get = () => {
    throw new Error("The command's output went to the terminal. To read it, run it with sh({ quiet: true })");
  };
  return Object.defineProperties({ code }, { stdout: { get }, stderr: { get } }) as ShellResult;
}

/** Reads a stream to its end, hands each piece to `show`, and returns the text that is kept. */
async function drain(reader: Command["stdout"], show: Shown | undefined): Promise<string> {
  if (!reader) return "";
  let decoder: TextDecoder | undefined;
  let kept = "";
  for (let chunk; (chunk = (await reader.read()).value);) {
    kept += (decoder ??= new TextDecoder("utf-8", { ignoreBOM: true })).decode(chunk, { stream: true });
    if (kept.length > 2 * KEPT_OUTPUT) kept = kept.slice(-KEPT_OUTPUT);
    show?.write(chunk);
  }
  show?.flush();
  return (kept + (decoder?.decode() ?? "")).slice(-KEPT_OUTPUT);
}

function environment(added: object | undefined, cwd: string | undefined): Record<string, string> {
  const all = Object.entries({ ...process.env, ...withLocalPrograms(cwd), ...added });
  return Object.fromEntries(all.flatMap(([name, value]) => value === undefined ? [] : [[name, String(value)]]));
}

/** The last lines of some output, each in its last state if it was redrawn. */
export function lastLines(output: string, count: number): string {
  const end = output.length > 400 * count ? `…${output.slice(-400 * count)}` : output;
  return end.trimEnd().split("\n").slice(-count)
    .map((line) => line.split("\r").findLast(Boolean) ?? "").join("\n");
}

/**
 * Starts a script, in a process group of its own if it is a task's. That of an interactive task stays in the terminal's.
 *
 * @throws {ShellError} `failure`, if it cannot be started.
 */
export async function startScript(
  { script, values }: ShellScript,
  { cwd, env, screen }: { cwd?: string; env?: object; screen?: Screen },
  scope: TaskScope | undefined,
  failure: ShellError = new ShellError(""),
): Promise<Command> {
  scope?.stopSignal.throwIfAborted();
  if (cwd !== undefined && !existsSync(cwd)) throw new Error(`The folder to run the command in does not exist: ${cwd}`);
  try {
    // Elsewhere a second shell joins the streams, which on Windows would parse the words of the first.
    if (WINDOWS && screen?.stdout === "stderr") {
      script = `exec >&2;${script}`;
      screen = { ...screen, stdout: "stdout" };
    }
    const call = shellCall(script, values, environment(env, cwd));
    const hasInput = scope?.terminal !== undefined;
    const detached = HAS_GROUPS && scope !== undefined && !hasInput;
    return await startWhenPossible(call.words, { cwd, env: call.env, detached, hasInput, screen }, scope);
  } catch (cause) {
    scope?.stopSignal.throwIfAborted();
    throw Object.assign(failure, {
      message: `The command could not be started: ${(cause as Error).message}`,
      code: 127,
    });
  }
}

/** Tells a task if its command's output stays open after the shell has ended, as after `server &`. */
async function watchHeldOutput({ code }: Command, drained: Promise<unknown>, scope: TaskScope): Promise<void> {
  let isDrained = false;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const stop = () => (isDrained = true, clearTimeout(timer));
  void drained.then(stop, stop);
  await code;
  // In two steps, so that a thread that was blocked meanwhile gets to read first.
  const tell = () => timer = setTimeout(() => scope.log("warn", HELD_OUTPUT), HELD_OUTPUT_MS / 10);
  if (!isDrained) timer = setTimeout(tell, HELD_OUTPUT_MS);
}

/** Runs a script as {@link sh} does. With `isRead`, its standard output is kept also in an interactive task. */
export async function runScript(
  script: ShellScript,
  options: ShellOptions & { readonly isRead?: boolean },
): Promise<ShellResult> {
  const { quiet, check = true } = options;
  // Made now, while the stack still shows the user's line.
  const failure = new ShellError("");
  const scope = currentScope();
  const signal = scope?.stopSignal;
  const terminal = scope?.terminal;
  const screen: Screen | undefined = !quiet && terminal?.shareScreen()
    ? { stdout: options.isRead ? undefined : destinationOf("stdout"), stderr: "stderr" }
    : undefined;
  const command = await startScript(script, { ...options, screen }, scope, failure);
  const { pid } = command;
  let signalled: number[] | undefined;
  const stop = () => signalled = signalTree(pid, "SIGTERM");
  if (signal?.aborted) stop();
  else signal?.addEventListener("abort", stop);

  const read = (stream: Stream) => drain(command[stream], quiet ? undefined : shownBy(scope, stream));
  const drained = Promise.all([read("stdout"), read("stderr")]);
  if (scope) void watchHeldOutput(command, drained, scope);
  const [[stdout, stderr], code] = await Promise.all([drained, command.code]);
  if (code === INTERRUPTED) await terminal?.interrupted();
  signal?.removeEventListener("abort", stop);
  if (signalled) signalTree(pid, "SIGKILL", signalled);
  scope?.command(pid, isGroupAlive(pid) ? "background" : "ended");

  if (signalled) throw signal!.reason;
  if (code === 0 || !check) return screen?.stdout ? withoutOutput(code) : { stdout, stderr, code };
  const lastWords = lastLines(stderr, 5);
  const message = `The command exited with status ${code}: ${script.display}${lastWords && `\n${lastWords}`}`;
  throw Object.assign(failure, { stdout, stderr, code, message });
}

const CHECKS = { cwd: checkString, env: checkRecord, quiet: checkBoolean, check: checkBoolean };

function shellWith(options: ShellOptions): Shell {
  return ((first: TemplateStringsArray | ShellOptions, ...values: unknown[]) => {
    if (typeof first === "string") throw new TypeError("sh is a template tag: write sh`command`, without parentheses");
    if (!Array.isArray(first)) return shellWith({ ...options, ...checkOptions(first, CHECKS) as ShellOptions });
    try {
      return runScript(shellScript(first as TemplateStringsArray, values), options);
    } catch (error) {
      return Promise.reject(error);
    }
  }) as Shell;
}

/**
 * Runs a shell command. Each value that is put into it is one argument, never shell syntax. Its output goes to the
 * task's log, and it is ended, with all that it started, when the task is stopped.
 *
 * ```ts
 * import { sh, stage } from "tdrun";
 *
 * const lines = stage("lines", async (path: string) => Number((await sh`wc -l < ${path}`).stdout));
 * ```
 *
 * @throws {ShellError} if it exits with a status other than 0.
 */
export const sh: Shell = shellWith({});
