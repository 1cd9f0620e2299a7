import {
  awaitGreeting,
  type Port,
  portPair,
  receiveNow,
  startThread,
  type ThreadEnd,
} from "../../../base/runtime/threads.ts";
import { runningInProcess } from "../shell/running_commands.ts";
import { NEVER_SETTLES, type TaskError, taskError } from "../task_error.ts";
import { BatchBoard } from "./batch_board.ts";
import type {
  Answer,
  Greeting,
  Order,
  PoolConnection,
  Report,
  Transport,
  WorkerConnection,
  WorkerListener,
} from "./protocol.ts";

/** Answers have a port of their own, so that a blocked worker takes nothing else off its queue. */
interface Envelope {
  readonly greeting: Greeting;
  readonly port: Port<Order[], Report[]>;
  /** Each is inside a Set. Deno walks a message that is taken off a port byte by byte, but does not look into those. */
  readonly answers: Port<Set<Answer>, never>;
  /** Counts the answers sent. */
  readonly answered: Int32Array;
  readonly board: SharedArrayBuffer;
  /** Counts the commands that are running. */
  readonly commands: Int32Array;
}

function describeEnd(end: ThreadEnd): TaskError {
  switch (end.cause) {
    case "idle":
      return NEVER_SETTLES;
    case "exit":
      return taskError("WorkerError", `The task's Worker exited with code ${end.code}`);
    case "error":
      return taskError("WorkerError", `The task's Worker crashed: ${end.message}`);
  }
}

/** Starts a Web Worker and connects to it. */
export function connectThread(greeting: Greeting, listener: WorkerListener): WorkerConnection {
  const [port, theirPort] = portPair<Report[], Order[]>();
  const [answers, theirAnswers] = portPair<never, Set<Answer>>();
  const answered = new Int32Array(new SharedArrayBuffer(4));
  const board = new BatchBoard();
  let open = true;

  const deliver = (reports: Report[]) => {
    for (const report of reports) if (open) listener.report(report);
  };
  const close = () => {
    if (!open) return Promise.resolve();
    open = false;
    port.close();
    answers.close();
    return thread.terminate();
  };
  const end = (error: TaskError) => {
    if (!open) return;
    close();
    listener.ended(error);
  };

  const envelope: Envelope = {
    greeting,
    port: theirPort,
    answers: theirAnswers,
    answered,
    board: board.memory,
    commands: runningInProcess.count,
  };
  const thread = startThread(envelope, [theirPort, theirAnswers], (how) => {
    // Only now: on Deno, taking a message this way can lose one that its listener was about to get.
    for (let next; open && (next = receiveNow(port));) deliver(next.message);
    end(describeEnd(how));
  });
  port.onmessage = ({ data }) => deliver(data);
  port.onmessageerror = () => end(taskError("TransferError", "A value from the task could not be read on this thread"));
  // The thread's own reference decides whether the process stays alive.
  port.unref();

  return {
    send: (orders) => port.postMessage(orders),
    answer(answer) {
      answers.postMessage(new Set([answer]));
      Atomics.add(answered, 0, 1);
      Atomics.notify(answered, 0);
    },
    board,
    hold: (held) => held ? thread.ref() : thread.unref(),
    close,
  };
}

/** Runs each worker on a thread of this process. */
export const THREAD_TRANSPORT: Transport = { prefix: "thread", connect: connectThread };

/** The threads of tasks that mostly wait. */
export const SHARED_THREADS: Transport = { prefix: "async", connect: connectThread, isShared: true };

/** Inside a Web Worker: waits for the pool, and connects to it. */
export function acceptPool(onConnected: (greeting: Greeting, pool: PoolConnection) => void): void {
  awaitGreeting<Envelope>(({ greeting, port, answers, answered, board, commands }) => {
    runningInProcess.count = commands;
    onConnected(greeting, {
      send: (reports) => port.postMessage(reports),
      board: new BatchBoard(board),
      ask(question) {
        const before = Atomics.load(answered, 0);
        port.postMessage([question]);
        while (Atomics.load(answered, 0) === before) Atomics.wait(answered, 0, before);
        const [answer] = receiveNow(answers)!.message;
        return answer;
      },
      hold: (held) => held ? port.ref() : port.unref(),
      listen(onOrder) {
        port.onmessage = ({ data }) => data.forEach(onOrder);
        port.onmessageerror = () => {
          throw new Error("The task's arguments could not be read on its Worker");
        };
      },
    });
  });
}
