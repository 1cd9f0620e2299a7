import process from "node:process";
import { childCommand, childObstacle } from "../../../base/runtime/processes/child_runtime.ts";
import { childProcesses, HAS_GROUPS, signalTree } from "../../../base/runtime/processes/process_tree.ts";
import { fromText, toText } from "../../values/message_text.ts";
import { LineBuffer } from "../line_buffer.ts";
import { type TaskError, taskError } from "../task_error.ts";
import type { Answer, Greeting, Order, Report, Transport, WorkerConnection, WorkerListener } from "./protocol.ts";

/** From a pool to the relay in a child process. */
export type ToChild =
  | { readonly type: "greeting"; readonly greeting: Greeting; readonly cwd: string }
  | { readonly type: "orders"; readonly orders: Order[] }
  | { readonly type: "answer"; readonly answer: Answer };

/** From the relay in a child process to its pool. */
export type FromChild =
  | { readonly type: "report"; readonly report: Report }
  | { readonly type: "ended"; readonly error: TaskError };

/** After a process has exited, its last words may still be in its pipes. Its children may hold those open for ever. */
const LAST_WORDS_MS = 100;

function connect(greeting: Greeting, listener: WorkerListener): WorkerConnection {
  const { command, args, cwd } = childCommand();
  // In a group of its own, a terminal's Ctrl-C reaches it only as the task's signal.
  const child = childProcesses().spawn(command, args, {
    cwd,
    detached: HAS_GROUPS,
    stdio: ["ignore", "pipe", "pipe", "ipc"],
  });
  const exited = Promise.withResolvers<void>();
  let open = true;
  let task = greeting.worker;

  const close = () => {
    if (open && child.pid !== undefined) signalTree(child.pid, "SIGKILL");
    open = false;
    for (const pipe of [child.stdout, child.stderr]) pipe?.destroy();
    return exited.promise;
  };
  const end = (error: TaskError) => {
    if (!open) return;
    close();
    listener.ended(error);
  };
  // Text is all that the channel carries alike on all runtimes.
  const send = (message: ToChild) => void child.send?.(toText(message), () => {});

  // What bypasses the task's console, such as a crash report or the output of a child that inherits its streams.
  for (const kind of ["stdout", "stderr"] as const) {
    const lines = new LineBuffer((text) => open && listener.report({ type: "output", name: task, kind, text }));
    child[kind]?.on("data", (chunk) => lines.write(chunk));
  }
  child.on("message", (text) => {
    // Under `node --watch`, and with some loaders, a child also reports the files that it loads.
    if (typeof text !== "string") return;
    const message = fromText(text) as FromChild;
    if (message.type === "ended") end(message.error);
    else if (open) listener.report(message.report);
  });
  child.on("error", ({ message }) => {
    exited.resolve();
    end(taskError("ProcessError", `The task's process could not be started: ${message}`));
  });
  child.on("exit", (code, signal) => {
    exited.resolve();
    const how = signal ? `was ended by ${signal}` : `exited with status ${code}`;
    if (open) setTimeout(() => end(taskError("ProcessError", `The task's process ${how}`)), LAST_WORDS_MS);
  });
  send({ type: "greeting", greeting, cwd: process.cwd() });

  const handles = [
    child,
    child.channel,
    child.stdout,
    child.stderr,
  ] as unknown as ({ ref?(): void; unref?(): void } | undefined)[];
  return {
    send(orders) {
      send({ type: "orders", orders });
      task = orders.findLast((order) => order.type === "run")?.name ?? task;
    },
    answer: (answer) => send({ type: "answer", answer }),
    hold: (held) => handles.forEach((handle) => held ? handle?.ref?.() : handle?.unref?.()),
    close,
  };
}

/** Runs each worker in a child process, where a crash or a kill takes nothing else with it. */
export function processTransport(): Transport {
  return { prefix: "process", obstacle: childObstacle(), connect };
}
