import type { TaskReport, TaskStatus } from "../../schedule/summary.ts";
import type { Entry } from "../blocks.ts";
import type { StoredSecrets } from "../stored_secrets.ts";
import type { StoredWrite } from "../stored_writes.ts";

/** The head of an entry of a run's record. */
export type RecordHead =
  & StoredSecrets
  & (
    /** The first. Its values are those of the `keys` of the state that the run was given, and then of its `standIns`. */
    | {
      readonly format: number;
      readonly kind: "run";
      readonly target: string;
      readonly startedAt: number;
      readonly keys: readonly string[];
      readonly standIns: readonly string[];
      /** The keys that it was given and that could not be recorded. */
      readonly lostKeys?: readonly string[];
      /** A hash of its arguments, if it had any. */
      readonly args?: string;
    }
    /** The last, which a run that was killed lacks. */
    | { readonly kind: "end"; readonly durationMs: number; readonly workers: number }
    /** What a task published. */
    | {
      readonly kind: "writes";
      readonly task: string;
      readonly bySection: boolean;
      readonly writes: readonly StoredWrite[];
    }
    /** Tasks that joined the run: the items of a map, or the teardowns of a fixture. */
    | {
      readonly kind: "added";
      readonly role: "items" | "teardown";
      /** The map or the fixture. */
      readonly task: string;
      readonly names: readonly string[];
      /** For a map: its signature, that of what its items share, and the map that it followed. */
      readonly signature?: string;
      readonly shared?: string;
      readonly source?: string;
      /** The items before this entry, of the run that was resumed, that are no longer those of their names. */
      readonly stale?: readonly string[];
    }
    /** Its one value is the result, if the task passed, did not move it, and is neither a map nor a fixture. */
    | {
      readonly kind: "done";
      readonly task: string;
      readonly status: TaskStatus | "fallback";
      readonly durationMs: number;
      readonly signature?: string;
      /** For a cached task, the name of its entry. */
      readonly entry?: string;
      /** In its place in format 1: a mark of the task's inputs. */
      readonly files?: string;
      /** A hash of the values of `once` that it depends on. */
      readonly once?: string;
      /** Set if the task read its own name. */
      readonly usedName?: true;
      /** For showing the run again. */
      readonly report?: ShownReport;
    }
  );

/** The head of a task's end. */
export type DoneHead = RecordHead & { readonly kind: "done" };

/** The head of tasks that joined a run. */
export type AddedHead = RecordHead & { readonly kind: "added" };

/** What a record keeps of a task's report beside its status and time. */
export type ShownReport = Pick<
  TaskReport,
  "attempts" | "worker" | "startedAt" | "reused" | "reason" | "error" | "items"
>;

/** An entry of a run's record. */
export type RecordEntry = Entry<RecordHead>;
