import { existsSync } from "node:fs";
import { constants } from "node:os";
import { bun, deno } from "./platform.ts";

/** A program that has been started. */
export interface Command {
  readonly pid: number;
  readonly stdout: ReadableStream<Uint8Array>;
  readonly stderr: ReadableStream<Uint8Array>;
  /** Its exit status. 128 plus the signal's number if one ended it. */
  readonly code: Promise<number>;
}

/** How to start a program. */
export interface CommandOptions {
  readonly cwd: string | undefined;
  /** The whole environment. */
  readonly env: Record<string, string>;
  /** Whether it leads a session, and so a process group, of its own. */
  readonly detached: boolean;
}

const SETSID = "/usr/bin/setsid";
let hasSetsid: boolean | undefined;

/** To detach a child, Deno forks its whole address space. Going through this program takes a third of that time. */
function canUseSetsid({ permissions }: typeof Deno): boolean {
  return hasSetsid ??= permissions.querySync({ name: "run", command: SETSID }).state === "granted" &&
    permissions.querySync({ name: "read", path: SETSID }).state === "granted" && existsSync(SETSID);
}

/**
 * Starts a program without input, by the runtime's own way, which is faster than `node:child_process`.
 *
 * @throws {Error} if it cannot be started.
 */
export function startCommand(words: string[], { cwd, env, detached }: CommandOptions): Command {
  if (bun) {
    const child = bun.spawn(words, { cwd, env, detached, stdin: "ignore", stdout: "pipe", stderr: "pipe" });
    const code = child.exited.then((code) => child.signalCode ? 128 + constants.signals[child.signalCode] : code);
    return { pid: child.pid, stdout: child.stdout, stderr: child.stderr, code };
  }
  const wrapped = detached && canUseSetsid(deno!);
  const [command, ...args] = wrapped ? [SETSID, ...words] : words;
  const streams = { stdin: "null", stdout: "piped", stderr: "piped" } as const;
  const options = { args, cwd, env, clearEnv: true, detached: detached && !wrapped, ...streams };
  const child = new deno!.Command(command, options).spawn();
  return { pid: child.pid, stdout: child.stdout, stderr: child.stderr, code: child.status.then(({ code }) => code) };
}
