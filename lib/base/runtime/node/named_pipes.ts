// Node gives a child sockets for its output. Linux cannot open those by name, so `echo > /dev/stderr` would fail. Node
// has no call that makes a pipe, but it can open a FIFO. Making one takes a process, so each serves many commands. Its
// name is removed at once, and it is opened again through /proc, so nothing is left behind.
import { constants, mkdtempSync, openSync, rmSync } from "node:fs";
import type { Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { isOutOfDescriptors } from "../processes/descriptors.ts";
import { childProcesses, SHELL } from "../processes/process_tree.ts";
import { mayHandOverDescriptors } from "./worker_thread.ts";

/** A FIFO without a name. */
interface Fifo {
  readonly path: string;
  /** Keeps it in being and reads nothing. Unlike a bare descriptor, it is closed when its thread is terminated. */
  readonly holder: Socket;
}

/** A pipe from a child. */
export interface NamedPipe {
  /** The descriptor to give to the child, and then to close. */
  readonly inlet: number;
  readonly outlet: Socket;
}

const MOST_IDLE = 8;
const READ_WITHOUT_WAITING = constants.O_RDONLY | constants.O_NONBLOCK;

const idle: Fifo[] = [];
let isPossible: boolean | undefined;

function socketOn(fd: number, readable: boolean): Socket {
  return new (process.getBuiltinModule("node:net").Socket)({ fd, readable, writable: false });
}

/** Makes the two that a command needs. */
function makeFifos(): void {
  const folder = mkdtempSync(join(tmpdir(), "tdrun-"));
  try {
    const names = [join(folder, "out"), join(folder, "err")];
    const words = ["-c", 'command -p mkfifo -m 600 "$@"', "sh", ...names];
    const { error } = childProcesses().spawnSync(SHELL, words, { stdio: "ignore", detached: true } as object);
    if (error) throw error;
    for (const name of names) {
      const fd = openSync(name, READ_WITHOUT_WAITING);
      idle.push({ path: `/proc/self/fd/${fd}`, holder: socketOn(fd, false).unref() });
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function open(fifo: Fifo): NamedPipe {
  let outlet: Socket | undefined;
  try {
    const socket = outlet = socketOn(openSync(fifo.path, READ_WITHOUT_WAITING), true);
    const inlet = openSync(fifo.path, constants.O_WRONLY);
    // Only the end of the stream shows that no process can still write to it.
    socket.on("close", () => socket.readableEnded && idle.length < MOST_IDLE ? idle.push(fifo) : fifo.holder.destroy());
    return { inlet, outlet };
  } catch (error) {
    outlet?.destroy();
    fifo.holder.destroy();
    throw error;
  }
}

/**
 * Opens a pipe. Undefined where Node's own way has to do.
 *
 * @throws {Error} if there is no descriptor left.
 */
export function openNamedPipe(): NamedPipe | undefined {
  if (!(isPossible ??= process.platform === "linux" && mayHandOverDescriptors())) return undefined;
  try {
    if (idle.length === 0) makeFifos();
    return open(idle.pop()!);
  } catch (error) {
    if (isOutOfDescriptors(error)) throw error;
    // There is no folder to write to, no mkfifo or no /proc.
    isPossible = false;
    return undefined;
  }
}
