import process from "node:process";
import { isTerminal } from "../base/runtime/stdio.ts";

const EXIT_STATUS = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 };

/** `npm start` and the terminal both pass on one Ctrl-C. A repeat within this time is that echo, not a second press. */
const ECHO_MS = 50;

/** The signals that the command line has received. */
export interface Interrupts {
  /** Aborts on the first Ctrl-C or SIGTERM. */
  readonly signal: AbortSignal;
  /** The exit status that goes with it, once there has been one. */
  readonly status: number | undefined;
  /** Does what Ctrl-C does, for a display that reads the keys itself. */
  press(): void;
}

/** Turns the first Ctrl-C or SIGTERM, or the end of the terminal, into an abort, and calls `exit` on the second. */
export function watchInterrupts(print: (text: string) => void, exit: (status: number) => void): Interrupts {
  const controller = new AbortController();
  const press = () => receive("SIGINT", false);
  const interrupts = { signal: controller.signal, status: undefined as number | undefined, press };
  let firstAt = 0;
  function receive(name: keyof typeof EXIT_STATUS, mayBeEcho: boolean): void {
    if (interrupts.status !== undefined) return mayBeEcho ? undefined : exit(EXIT_STATUS[name]);
    interrupts.status = EXIT_STATUS[name];
    firstAt = performance.now();
    print(`Stopping on ${name}: nothing new starts. Press Ctrl-C ${name === "SIGINT" ? "again " : ""}to quit at once`);
    controller.abort(`interrupted by ${name}`);
  }
  for (const name of ["SIGINT", "SIGTERM"] as const) {
    process.on(name, () => receive(name, performance.now() - firstAt <= ECHO_MS));
  }
  // Off a terminal it is left alone, because a listener would undo what `nohup` has set up.
  if (isTerminal("stdout") || isTerminal("stderr")) process.on("SIGHUP", () => receive("SIGHUP", true));
  return interrupts;
}
