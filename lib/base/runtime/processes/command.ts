import { closeSync, existsSync } from "node:fs";
import { constants } from "node:os";
import { type NamedPipe, openNamedPipe } from "../node/named_pipes.ts";
import { readerOf } from "../node/stream_reader.ts";
import { bun, deno, isNode } from "../platform.ts";
import type { Stream } from "../stdio.ts";
import { openPipe, type Pipe } from "./pipes.ts";
import { childProcesses, SHELL } from "./process_tree.ts";

/** A program that has been started. */
export interface Command {
  readonly pid: number;
  /** Undefined for a stream that goes to the screen. */
  readonly stdout: ReadableStreamDefaultReader<Uint8Array> | undefined;
  readonly stderr: ReadableStreamDefaultReader<Uint8Array> | undefined;
  /** Its exit status. 128 plus the signal's number if one ended it. */
  readonly code: Promise<number>;
}

/** The stream of this process that each stream of a program is, in place of a pipe. */
export interface Screen {
  readonly stdout: Stream | undefined;
  readonly stderr: "stderr";
}

/** How to start a program. */
export interface CommandOptions {
  readonly cwd: string | undefined;
  /** The whole environment. */
  readonly env: Record<string, string>;
  /** Whether it leads a session, and so a process group, of its own. */
  readonly detached: boolean;
  /** Whether it reads this process's standard input. */
  readonly hasInput?: boolean;
  readonly screen?: Screen;
}

const SETSID = "/usr/bin/setsid";
let hasSetsid: boolean | undefined;

/** To detach a child, Deno forks its whole address space. Going through this program takes a third of that time. */
function canUseSetsid({ permissions }: typeof Deno): boolean {
  return hasSetsid ??= permissions.querySync({ name: "run", command: SETSID }).state === "granted" &&
    permissions.querySync({ name: "read", path: SETSID }).state === "granted" && existsSync(SETSID);
}

function startUnderBun(words: string[], { hasInput, screen, ...options }: CommandOptions): Command {
  let out: Pipe | undefined, err: Pipe | undefined;
  try {
    out = screen?.stdout ? undefined : openPipe();
    err = screen ? undefined : openPipe();
    const streams = {
      stdin: hasInput ? "inherit" : "ignore",
      stdout: screen?.stdout ? "inherit" : out?.inlet ?? "pipe",
      stderr: screen ? "inherit" : err?.inlet ?? "pipe",
    };
    const child = bun!.spawn(words, { ...options, ...streams });
    return {
      pid: child.pid,
      stdout: screen?.stdout ? undefined : out?.reader ?? child.stdout.getReader(),
      stderr: screen ? undefined : err?.reader ?? child.stderr.getReader(),
      code: child.exited.then((code) => child.signalCode ? 128 + constants.signals[child.signalCode] : code),
    };
  } catch (error) {
    for (const pipe of [out, err]) void pipe?.reader.cancel();
    throw error;
  } finally {
    for (const pipe of [out, err]) if (pipe) closeSync(pipe.inlet);
  }
}

function startUnderNode(
  [command, ...args]: string[],
  { hasInput, screen, ...options }: CommandOptions,
): Command | Promise<never> {
  let out: NamedPipe | undefined, err: NamedPipe | undefined;
  let hasStarted = false;
  try {
    out = screen?.stdout ? undefined : openNamedPipe();
    err = screen ? undefined : openNamedPipe();
    const child = childProcesses().spawn(command, args, {
      ...options,
      stdio: [
        hasInput ? "inherit" : "ignore",
        screen?.stdout ? "inherit" : out?.inlet ?? "pipe",
        screen ? "inherit" : err?.inlet ?? "pipe",
      ],
    });
    if (child.pid === undefined) return new Promise((_, reject) => child.on("error", reject));
    hasStarted = true;
    return {
      pid: child.pid,
      stdout: screen?.stdout ? undefined : readerOf(out?.outlet ?? child.stdout!),
      stderr: screen ? undefined : readerOf(err?.outlet ?? child.stderr!),
      code: new Promise((resolve) =>
        child.on("exit", (code, signal) => resolve(code ?? 128 + constants.signals[signal!]))
      ),
    };
  } finally {
    for (const pipe of [out, err]) {
      if (pipe) closeSync(pipe.inlet);
      if (!hasStarted) pipe?.outlet.destroy();
    }
  }
}

/**
 * Starts a program by the runtime's own way, which on Deno and Bun is faster than `node:child_process`. Node tells some
 * reasons for a failure only later, and then the result is a promise that rejects with it.
 *
 * @throws {Error} if it cannot be started.
 */
export function startCommand(
  words: string[],
  { cwd, env, detached, hasInput, screen }: CommandOptions,
): Command | Promise<never> {
  // Deno cannot give a child one of its streams as the other.
  if (screen?.stdout === "stderr") words = [SHELL, "-c", 'exec "$@" >&2', "sh", ...words];
  if (bun) return startUnderBun(words, { cwd, env, detached, hasInput, screen });
  if (isNode) return startUnderNode(words, { cwd, env, detached, hasInput, screen });
  const wrapped = detached && canUseSetsid(deno!);
  const [command, ...args] = wrapped ? [SETSID, ...words] : words;
  const streams = {
    stdin: hasInput ? "inherit" : "null",
    stdout: screen?.stdout ? "inherit" : "piped",
    stderr: screen ? "inherit" : "piped",
  } as const;
  const options = { args, cwd, env, clearEnv: true, detached: detached && !wrapped, ...streams };
  const child = new deno!.Command(command, options).spawn();
  const code = child.status.then(({ code }) => code);
  const reader = (stream: Stream) => screen?.[stream] ? undefined : child[stream].getReader();
  return { pid: child.pid, stdout: reader("stdout"), stderr: reader("stderr"), code };
}

/** Whether a program has run although starting it threw `error`. Bun asks for one more descriptor after the start. */
export function mayHaveStarted(error: unknown): boolean {
  return /pidfd|epoll/.test(`${(error as { syscall?: string }).syscall} ${(error as Error).message}`);
}

/** The input of a program. Writing to one that has ended does nothing. */
export interface Input {
  write(text: string): void;
  end(): void;
}

/** Starts a program that only reads, in a session of its own, and does not wait for it. Undefined if that fails. */
export function startListener([command, ...args]: string[]): Input | undefined {
  try {
    if (bun) {
      const child = bun.spawn([command, ...args], {
        detached: true,
        stdin: "pipe",
        stdout: "ignore",
        stderr: "ignore",
      });
      const { stdin } = child;
      const quietly = (action: () => unknown) => void Promise.try(action).catch(() => {});
      child.unref();
      return {
        write: (text) => (quietly(() => stdin.write(text)), quietly(() => stdin.flush())),
        end: () => quietly(() => stdin.end()),
      };
    }
    const child = childProcesses().spawn(command, args, { detached: true, stdio: ["pipe", "ignore", "ignore"] });
    child.on("error", () => {}).unref();
    (child.stdin?.on("error", () => {}) as unknown as { unref?(): void } | undefined)?.unref?.();
    return child.pid === undefined ? undefined : child.stdin;
  } catch {
    return undefined;
  }
}
