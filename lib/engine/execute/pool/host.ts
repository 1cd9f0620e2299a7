import { onceCallsAt } from "../../define/once.ts";
import type { Write } from "../../state/state_link.ts";
import type { StateStore } from "../../state/state_store.ts";
import { memberLabel, TransferError } from "../../values/obstacles.ts";
import type { Attempt, ExecutorHost } from "../executor.ts";
import type { Answer, Question } from "./protocol.ts";

/** The state as a pool reaches it. Nothing is returned, so it may be on another machine. */
export interface StateAccess {
  /** Calls `reply` once. */
  ask(attempt: Attempt | undefined, question: Question, reply: (answer: Answer<unknown>) => void): void;
  lock(attempt: Attempt, onGranted: () => void): void;
  unlock(attempt: Attempt, writes: readonly Write[]): void;
}

/** What a pool reports to. */
export type PoolHost = Omit<ExecutorHost, "stateStore">;

function answer(store: StateStore, attempt: Attempt | undefined, question: Question): Answer<unknown> {
  if (question.type === "catchUp") return { type: "unchanged" };
  if (question.type === "once") return { type: "once", calls: onceCallsAt(question.line, question.isForeign ?? false) };
  if (question.type === "keys") return { type: "keys", keys: store.keys(attempt, question.space) };
  const reading = store.read(attempt, question.space, question.key, question.known);
  return reading ? { type: "value", reading } : { type: "unchanged" };
}

/**
 * The answer to a question, with its value in the form that `convert` gives it.
 *
 * @throws {TransferError} if that cannot cross.
 */
export function convertAnswer<Form>(
  question: Question,
  answer: Answer<unknown>,
  convert: (value: unknown, label: string) => Form,
): Answer<Form> {
  if (answer.type !== "value") return answer;
  const { space, key } = question as Question & { type: "read" };
  try {
    const value = convert(answer.reading.value, memberLabel(space === "state" ? "state" : "state.results", key));
    return { type: "value", reading: { ...answer.reading, value } };
  } catch (thrown) {
    const isInitial = space === "state" && answer.reading.version === 0;
    const [, problem, advice] = /^(.*, which cannot cross between threads)(.*)$/s.exec((thrown as Error).message) ?? [];
    if (!isInitial || !problem) throw thrown;
    throw new TransferError(
      `${problem}. Set it in setupWorker, which runs on each thread, and not in setupState or the initial state` +
        advice.replace(". Pass", ". Or pass"),
    );
  }
}

/** Access to a store on this thread. */
export function accessTo(store: StateStore): StateAccess {
  return {
    ask: (attempt, question, reply) => reply(answer(store, attempt, question)),
    lock: (attempt, onGranted) => store.lock(attempt, onGranted),
    unlock: (attempt, writes) => store.unlock(attempt, writes),
  };
}
