import type { Write } from "../state/link.ts";
import type { StateStore } from "../state/store.ts";
import { memberLabel, pack } from "../state/transfer.ts";
import type { ExecutorHost, Job } from "./executor.ts";
import type { Answer, Question } from "./protocol.ts";

/** The state as a pool reaches it. Nothing is returned, so it may be on another machine. */
export interface StateAccess {
  /** Calls `reply` once. If that throws, it is called again with a refusal. */
  ask(job: Job | undefined, question: Question, reply: (answer: Answer) => void): void;
  lock(job: Job, onGranted: () => void): void;
  unlock(job: Job, writes: readonly Write[]): void;
}

/** What a pool reports to. */
export type PoolHost = Omit<ExecutorHost, "store">;

function answer(store: StateStore, job: Job | undefined, question: Question): Answer {
  if (question.type === "catchUp") return { type: "unchanged" };
  if (question.type === "keys") return { type: "keys", keys: store.keys(job, question.space) };
  const reading = store.read(job, question.space, question.key, question.known);
  if (!reading) return { type: "unchanged" };
  const label = memberLabel(question.space === "state" ? "state" : "state.results", question.key);
  return { type: "value", reading: { ...reading, value: pack(reading.value, label) } };
}

/** Access to a store on this thread. */
export function accessTo(store: StateStore): StateAccess {
  return {
    ask(job, question, reply) {
      try {
        reply(answer(store, job, question));
      } catch (thrown) {
        reply({ type: "refused", message: (thrown as Error).message });
      }
    },
    lock: (job, onGranted) => store.lock(job, onGranted),
    unlock: (job, writes) => store.unlock(job, writes),
  };
}
