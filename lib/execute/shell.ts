import { existsSync } from "node:fs";
import { constants } from "node:os";
import process from "node:process";
import { checkBoolean, checkOptions, checkRecord, checkString } from "../graph/checks.ts";
import { childProcesses, HAS_GROUPS, isGroupAlive, SHELL, signalTree } from "../runtime/process_tree.ts";
import { LineBuffer } from "./line_buffer.ts";
import { currentScope } from "./scope.ts";
import { type ShellScript, shellScript, type ShellValue } from "./shell_script.ts";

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

function run(
  { script, values, display }: ShellScript,
  { cwd, env, quiet, check = true }: ShellOptions,
): Promise<ShellResult> {
  // Made now, while the stack still shows the user's line.
  const failure = new ShellError("");
  const scope = currentScope();
  const signal = scope?.stopSignal;
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    if (cwd !== undefined && !existsSync(cwd)) {
      throw new Error(`The folder to run the command in does not exist: ${cwd}`);
    }
    const child = childProcesses().spawn(SHELL, ["-c", script, "sh", ...values], {
      cwd,
      env: env && { ...process.env, ...env },
      detached: HAS_GROUPS && scope !== undefined,
      stdio: ["ignore", "pipe", "pipe"],
    });
    child.on("error", (cause) => {
      reject(
        Object.assign(failure, {
          message: `The command could not be started: ${cause.message}`,
          code: 127,
        }),
      );
    });
    const { pid } = child;
    if (pid === undefined) return;
    scope?.command(pid, "running");

    let signalled: number[] | undefined;
    const stop = () => signalled = signalTree(pid, "SIGTERM");
    signal?.addEventListener("abort", stop);

    const output = { stdout: "", stderr: "" };
    const buffers = (["stdout", "stderr"] as const).map((stream) => {
      const lines = new LineBuffer((text) =>
        scope ? scope.write(stream, `${text}\n`) : console[stream === "stdout" ? "log" : "error"]("%s", text)
      );
      child[stream].setEncoding("utf8").on("data", (text: string) => {
        output[stream] += text;
        if (output[stream].length > 2 * KEPT_OUTPUT) output[stream] = output[stream].slice(-KEPT_OUTPUT);
        if (!quiet) lines.write(text);
      });
      return lines;
    });

    child.on("close", (status, ending) => {
      for (const lines of buffers) lines.flush();
      signal?.removeEventListener("abort", stop);
      if (signalled) signalTree(pid, "SIGKILL", signalled);
      scope?.command(pid, isGroupAlive(pid) ? "background" : "ended");
      const code = status ?? 128 + constants.signals[ending!];
      const result = { stdout: output.stdout.slice(-KEPT_OUTPUT), stderr: output.stderr.slice(-KEPT_OUTPUT), code };
      if (signalled) return reject(signal!.reason);
      if (code === 0 || !check) return resolve(result);
      const lastWords = result.stderr.slice(-2000).trimEnd().split("\n").slice(-5).join("\n");
      const message = `The command exited with status ${code}: ${display}${lastWords && `\n${lastWords}`}`;
      reject(Object.assign(failure, result, { message }));
    });
  });
}

const CHECKS = { cwd: checkString, env: checkRecord, quiet: checkBoolean, check: checkBoolean };

function shellWith(options: ShellOptions): Shell {
  return ((first: TemplateStringsArray | ShellOptions, ...values: unknown[]) => {
    if (typeof first === "string") throw new TypeError("sh is a template tag: write sh`command`, without parentheses");
    if (!Array.isArray(first)) return shellWith({ ...options, ...checkOptions(first, CHECKS) as ShellOptions });
    try {
      return run(shellScript(first as TemplateStringsArray, values), options);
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
