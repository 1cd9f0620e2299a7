import { sharedAcrossCopies, type Undo } from "./realm.ts";
import type { Stream } from "./stdio.ts";

/** Something that draws on the terminal, and gives way to an interactive task. */
export interface TerminalUser {
  leave?(): void;
  comeBack(): void;
}

/** The terminal of this process, which one interactive task at a time may borrow. */
export const terminal: {
  isLent: boolean;
  /** Where that task's standard output goes. The command keeps its own for the outcome. */
  stdout: Stream;
  readonly users: Set<TerminalUser>;
  /** Resolves when all who have asked for it so far have had their turn. */
  line: Promise<unknown>;
} = sharedAcrossCopies("terminal", () => ({
  isLent: false,
  stdout: "stdout",
  users: new Set(),
  line: Promise.resolve(),
}));

/** Tells `user` of each loan, until undone. */
export function shareTerminal(user: TerminalUser): Undo {
  terminal.users.add(user);
  return () => void terminal.users.delete(user);
}

/** Makes the displays give way, until undone. */
export function lendTerminal(): Undo {
  for (const user of terminal.users) user.leave?.();
  terminal.isLent = true;
  return () => {
    terminal.isLent = false;
    for (const user of [...terminal.users]) user.comeBack();
  };
}

/** The stream of this process that a stream of an interactive task leads to. */
export function destinationOf(stream: Stream): Stream {
  return stream === "stdout" ? terminal.stdout : stream;
}
