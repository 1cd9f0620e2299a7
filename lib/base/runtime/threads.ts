import { existsSync } from "node:fs";
import process from "node:process";
import { IS_IN_BUNDLE, WORKER_ENTRY } from "./modules/own_code.ts";
import { hasNodeFlag, missingNodePermission } from "./node/node_flags.ts";
import { enterWorker, WORKER_OPTIONS } from "./node/worker_thread.ts";
import { bun, deno, entryScript, isNode, missingReadPermission } from "./platform.ts";

/** One end of a message channel, with the members that all runtimes add to the standard ones. */
export interface Port<In = unknown, Out = unknown> {
  onmessage: ((event: { data: In }) => void) | null;
  onmessageerror: (() => void) | null;
  postMessage(message: Out): void;
  ref(): void;
  unref(): void;
  close(): void;
}

/** Makes a pair of connected ports. */
export function portPair<A, B>(): [Port<A, B>, Port<B, A>] {
  const { port1, port2 } = new MessageChannel();
  return [port1, port2] as unknown as [Port<A, B>, Port<B, A>];
}

// Loading this module costs Bun several milliseconds, so it waits until it is needed.
const workerThreads = () => process.getBuiltinModule("node:worker_threads");

/** Takes the next queued message off a port without going through the event loop. */
export function receiveNow<In>(port: Port<In, never>): { message: In } | undefined {
  const { receiveMessageOnPort } = workerThreads();
  return receiveMessageOnPort(port as unknown as Parameters<typeof receiveMessageOnPort>[0]);
}

/** A running Web Worker. */
export interface Thread {
  ref(): void;
  unref(): void;
  /** Resolves when the thread has stopped. Deno cannot stop one that is in a loop, and resolves at once. */
  terminate(): Promise<void>;
}

/** Whether terminating a thread stops it in the middle of a loop. */
export const THREADS_CAN_BE_FORCED: boolean = !deno;

/** Why a thread ended without being terminated. */
export type ThreadEnd =
  | { readonly cause: "idle" }
  | { readonly cause: "exit"; readonly code: number }
  | { readonly cause: "error"; readonly message: string };

const BUNDLED = "the program is bundled, and a Worker needs files of its own. Load the module of your tasks with " +
  'import(), and bundle with --splitting and a second entry, tdrun_worker.ts, that holds `import "tdrun/worker";`';

/** A bundler may have decided `import.meta.main` once and for all, so the entry script is never imported again. */
function isSplitOff(module: string): boolean {
  const exists = (url: string) => missingReadPermission(url) || (url.startsWith("file:") && existsSync(new URL(url)));
  return module !== entryScript() && [module, WORKER_ENTRY.href].every(exists);
}

/** Why this program cannot start a thread that imports `module`, if it cannot. */
export function threadObstacle(module: string): string | undefined {
  if (IS_IN_BUNDLE && !isSplitOff(module.startsWith("tdrun:") ? WORKER_ENTRY.href : module)) return BUNDLED;
  if (isNode) {
    const flag = missingNodePermission("worker");
    return flag && `Node may not start a Worker. Run it with ${flag}`;
  }
  const flags = new Set([module, WORKER_ENTRY.href].map(missingReadPermission).filter((flag) => flag !== undefined));
  return flags.size > 0
    ? `Deno may not read the files that a Worker loads. Run it with ${[...flags].join(" ")}`
    : undefined;
}

let spare: Worker | undefined;

/** Lets the first thread load its code while this one does. Not on Deno, where starting a thread blocks the caller. */
export function startSpareThread(): void {
  if (!bun || spare) return;
  spare = new Worker(WORKER_ENTRY, { type: "module" });
  (spare as unknown as Thread).unref();
}

/** Starts tdrun's worker entry on a new thread and sends it `greeting`, which carries `ports`. */
export function startThread(greeting: unknown, ports: Port<never, never>[], onEnd: (end: ThreadEnd) => void): Thread {
  if (bun) {
    const worker = spare ?? new Worker(WORKER_ENTRY, { type: "module" });
    spare = undefined;
    worker.addEventListener("error", (event) => onEnd({ cause: "error", message: event.message }));
    worker.addEventListener("close", (event) => onEnd({ cause: "exit", code: (event as CloseEvent).code }));
    worker.postMessage(greeting, ports as unknown as Transferable[]);
    const handle = worker as unknown as Thread;
    handle.ref();
    const closed = new Promise<void>((resolve) => worker.addEventListener("close", () => resolve()));
    return {
      ref: () => handle.ref(),
      unref: () => handle.unref(),
      terminate() {
        handle.unref();
        worker.terminate();
        return closed;
      },
    };
  }
  // Deno's Web Worker reports its end and can be unreferenced only through this wrapper around it. A task's calls to
  // exit are intercepted, so a thread that ends quietly has run out of work.
  // The wrapper takes no https URL, which is what a module from JSR has. On Node a Worker has all flags of its parent,
  // since a list of them may not hold those for V8, and under --input-type it takes no file.
  const local = WORKER_ENTRY.protocol === "file:" && !(isNode && hasNodeFlag("--input-type"))
    ? WORKER_ENTRY
    : new URL(`data:text/javascript,import ${encodeURIComponent(JSON.stringify(WORKER_ENTRY))}`);
  const worker = new (workerThreads().Worker)(local, isNode ? WORKER_OPTIONS : undefined);
  worker.on("error", (error: Error) => onEnd({ cause: "error", message: error.message }));
  worker.on("exit", (code) => onEnd(code === 0 ? { cause: "idle" } : { cause: "exit", code }));
  worker.postMessage(greeting, ports as never[]);
  return {
    ref: () => worker.ref(),
    unref: () => worker.unref(),
    terminate() {
      worker.unref();
      const stopped = worker.terminate();
      return isNode ? stopped.then(() => {}) : Promise.resolve();
    },
  };
}

/** Inside a thread: waits for the greeting of {@link startThread}, and leaves no listener to keep the thread alive. */
export function awaitGreeting<T>(onGreeting: (greeting: T) => void): void {
  if (isNode) enterWorker();
  // In Deno's Workers these throw when they are read, which packages such as execa do as they load.
  for (const key of deno ? ["channel", "connected"] : []) Object.defineProperty(process, key, { value: undefined });
  if (bun) addEventListener("message", (event) => onGreeting((event as MessageEvent).data), { once: true });
  else workerThreads().parentPort!.once("message", onGreeting);
}

/** Whether a string of any length goes to another thread without being copied. */
export const THREADS_SHARE_STRINGS: boolean = bun !== undefined;
