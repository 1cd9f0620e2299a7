import { Buffer } from "node:buffer";
import process from "node:process";
import { setImmediate } from "node:timers";
import { deno } from "./platform.ts";
import { childProcesses } from "./processes/process_tree.ts";
import { shellCall } from "./processes/shell_call.ts";
import { interceptCalls, type Undo } from "./realm.ts";
import { setRawMode } from "./terminal.ts";

const CTRL_C = "\x03";
const EVENTS = ["keypress", "data", "readable", "end"];

type Listener = (...args: unknown[]) => void;

/** `process.stdin`, while some code has the use of it. */
export interface BorrowedInput {
  /** Whether that code is listening for input. */
  readonly isAwaited: boolean;
  readonly hasEnded: boolean;
  /** Takes its listeners off, so that a question that was given up takes no answer from the next. */
  giveBack(): void;
}

/** Deno reads ahead on a pipe also when nothing listens, which would take the next answer from a command. */
function readOnlyOnDemand(stdin: typeof process.stdin): Undo {
  if (!deno || stdin.isTTY) return () => {};
  return interceptCalls(stdin, "_read", (args, proceed) => {
    const look = () => {
      if (stdin.readableFlowing || stdin.listenerCount("readable") > 0) proceed(args);
      else stdin.on("resume", lookSoon).on("newListener", lookSoon);
    };
    const lookSoon = () => {
      stdin.off("resume", lookSoon).off("newListener", lookSoon);
      setImmediate(look);
    };
    lookSoon();
  });
}

/**
 * In raw mode, which `readline` sets, Ctrl-C is only a key. It goes to `onCtrlC` in place of the listeners. Those are
 * called through `asBorrower`, since Deno gives them no async context, and their echo is the borrower's output.
 */
export function borrowInput(onCtrlC: () => void, asBorrower: (call: () => unknown) => unknown): BorrowedInput {
  const { stdin } = process;
  const before = new Set(EVENTS.flatMap((event) => stdin.listeners(event)));
  const added = (event: string) => stdin.listeners(event).filter((listener) => !before.has(listener)) as Listener[];
  const wasFlowing = stdin.readableFlowing === true;
  const stopWatching = interceptCalls(stdin, "emit", (args, proceed) => {
    if (args[0] !== "data" || !stdin.isRaw || !String(args[1]).includes(CTRL_C)) return asBorrower(() => proceed(args));
    onCtrlC();
    return true;
  });
  const readFreely = readOnlyOnDemand(stdin);
  return {
    get hasEnded() {
      return stdin.readableEnded;
    },
    get isAwaited() {
      return stdin.readableFlowing === true || added("readable").length > 0;
    },
    giveBack() {
      stopWatching();
      readFreely();
      for (const event of EVENTS) {
        const listeners = added(event);
        for (const listener of listeners) stdin.off(event, listener);
        // The decoder of keys steps back at the next data, and only then can a later `readline` start it again.
        if (event === "keypress" && stdin.isTTY && !wasFlowing) stdin.emit("data", Buffer.alloc(0));
      }
      if (wasFlowing) return;
      if (stdin.isRaw) setRawMode(false);
      stdin.pause();
    },
  };
}

/** How the wait for a line has ended. */
export type LineRead = { readonly line: string } | "end" | "interrupted" | "timeout" | "unavailable";

const READ = 'IFS= read -r line || [ -n "$line" ] && printf %s "$line"';
const [TIMED_OUT, INTERRUPTED] = [124, 130];

/** The script keeps its own time, because the timeout of Deno's `spawnSync` does not end it. */
const READ_IN_TIME = `exec 3<&0
trap 'kill $timer $reader; exit ${INTERRUPTED}' INT
{ PATH=$PATH:/usr/bin:/bin; exec sleep "$1"; } >/dev/null & timer=$!
{ ${READ}; status=$?; kill $timer; exit $status; } <&3 & reader=$!
if wait $timer; then kill $reader; exit ${TIMED_OUT}; fi
wait $reader`;

/** Blocks until a line has come. A shell reads it, since that takes no byte too many, and Ctrl-C or a timer ends it. */
export function readLineNow(timeoutMs: number | undefined): LineRead {
  const [script, ...values] = timeoutMs === undefined
    ? [READ]
    : [READ_IN_TIME, (Math.max(0, timeoutMs) / 1000).toFixed(3)];
  try {
    const { words: [shell, ...args], env } = shellCall(script, values, process.env as Record<string, string>);
    const { status, signal, stdout, error } = childProcesses().spawnSync(shell, args, {
      env,
      stdio: ["inherit", "pipe", "ignore"],
    });
    if (error) return "unavailable";
    if (signal || status === INTERRUPTED) return "interrupted";
    return status === 0 ? { line: String(stdout).replace(/\r$/, "") } : status === TIMED_OUT ? "timeout" : "end";
  } catch {
    return "unavailable";
  }
}
