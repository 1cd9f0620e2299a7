// Bun gives a child sockets for its output. Linux cannot open those by name, so `echo > /dev/stderr` would fail. Bun
// has no call that makes a pipe, but the C library has.
import { closeSync } from "node:fs";
import process from "node:process";
import { bun } from "../platform.ts";

type MakePipe = (ends: Int32Array, flags: number) => number;

interface Ffi {
  dlopen(library: string, symbols: object): { symbols: { pipe2: MakePipe } };
}

/** glibc, and musl. */
const LIBRARIES = ["libc.so.6", "libc.so"];
const CLOSE_ON_EXEC = 0o2000000;

let makePipe: MakePipe | null | undefined;

function load(): MakePipe | null {
  for (const library of LIBRARIES) {
    try {
      const { dlopen } = process.getBuiltinModule("bun:ffi") as Ffi;
      return dlopen(library, { pipe2: { args: ["ptr", "i32"], returns: "i32" } }).symbols.pipe2;
    } catch {
      // The system has the other one, or this build of Bun cannot call C.
    }
  }
  return null;
}

/** A pipe from a child. */
export interface Pipe {
  /** The descriptor to give to the child, and then to close. */
  readonly inlet: number;
  readonly reader: ReadableStreamDefaultReader<Uint8Array>;
}

/**
 * Under Bun, opens a pipe. Undefined where the runtime's own way has to do.
 *
 * @throws {Error} if there is no descriptor left.
 */
export function openPipe(): Pipe | undefined {
  if (makePipe === undefined) makePipe = process.platform === "linux" ? load() : null;
  if (!makePipe) return undefined;
  const ends = new Int32Array(2);
  if (makePipe(ends, CLOSE_ON_EXEC) !== 0) throw Object.assign(new Error("Too many open files"), { code: "EMFILE" });
  const [outlet, inlet] = ends;
  try {
    // The reader takes a copy of the descriptor, which Bun closes also when the thread is terminated.
    return { inlet, reader: bun!.file(outlet).stream().getReader() };
  } catch (error) {
    closeSync(inlet);
    throw error;
  } finally {
    closeSync(outlet);
  }
}
