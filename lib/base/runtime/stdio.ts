import { writeSync } from "node:fs";
import process from "node:process";
import { deno, environmentVariable } from "./platform.ts";
import { interceptCalls, type Undo } from "./realm.ts";

/** Standard output or standard error. */
export type Stream = "stdout" | "stderr";

const DESCRIPTORS = { stdout: 1, stderr: 2 };
const closed = new Set<Stream>();
const failures = new Map<Stream, string>();

/** Writes all of `text` before it returns, so that an exit cannot cut it short. After an error, text is dropped. */
export function writeFully(stream: Stream, text: string): void {
  const bytes = new TextEncoder().encode(text);
  for (let written = 0; written < bytes.length && !closed.has(stream);) {
    try {
      written += writeSync(DESCRIPTORS[stream], bytes, written);
    } catch (error) {
      const { code, name, message } = error as Error & { code?: string };
      const full = code === "EAGAIN" || name === "WouldBlock";
      if (full) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
      else {
        closed.add(stream);
        // A reader that has had enough is no fault, and nor is a terminal that was closed on a run's log.
        const isReaderGone = code === "EPIPE" || code === "ECONNRESET" || name === "BrokenPipe";
        if (!isReaderGone && !(code === "EIO" && stream === "stderr")) failures.set(stream, message);
      }
    }
  }
}

/** Why {@link writeFully} has lost text of a stream that something still wanted, if it has. */
export function writeFailure(stream: Stream): string | undefined {
  return failures.get(stream);
}

/** Whether the stream is a terminal that can move its cursor. */
export function isTerminal(stream: Stream): boolean {
  const terminal = deno ? deno[stream].isTerminal() : process.getBuiltinModule("node:tty").isatty(DESCRIPTORS[stream]);
  return terminal && environmentVariable("TERM") !== "dumb";
}

/** The size of the terminal on standard error. */
export function terminalSize(): { columns: number; rows: number } {
  const [columns, rows] = process.stderr.getWindowSize?.() ?? [];
  return { columns: columns || 80, rows: rows || 24 };
}

/** Takes the cursor of that terminal to a new line unless it is at the start of one: only then do these spaces not wrap. */
export function freshLine(): string {
  return `${" ".repeat(terminalSize().columns)}\r\x1b[K`;
}

/** Whether to colour the stream: FORCE_COLOR decides, then NO_COLOR, then whether it is a terminal. */
export function wantsColor(stream: Stream): boolean {
  const force = environmentVariable("FORCE_COLOR");
  if (force) return force !== "0" && force !== "false";
  return !environmentVariable("NO_COLOR") && isTerminal(stream);
}

/** Offers what is written to the standard streams to `take`, and lets through what it does not take. */
export function interceptWrites(take: (stream: Stream, chunk: string | Uint8Array) => boolean): Undo[] {
  const bunsConsole = interceptCalls(
    console,
    "write",
    (args, proceed) =>
      args.every((chunk) => take("stdout", chunk as string | Uint8Array)) ? args.join("").length : proceed(args),
  );
  return (["stdout", "stderr"] as const).flatMap((stream) => [
    interceptCalls(process[stream], "write", (args, proceed) => {
      if (!take(stream, args[0] as string | Uint8Array)) return proceed(args);
      const done = args.at(-1);
      if (typeof done === "function") queueMicrotask(() => done());
      return true;
    }),
    ...["write", "writeSync"].map((method) =>
      interceptCalls(deno?.[stream], method, (args, proceed) => {
        const bytes = args[0] as Uint8Array;
        if (!take(stream, bytes)) return proceed(args);
        return method === "write" ? Promise.resolve(bytes.length) : bytes.length;
      })
    ),
  ]).concat(bunsConsole);
}
