// What the page, the server and the process of a run say to each other.
import type { TaskTraits } from "../../engine/graph/dag.ts";
import type { Drawing } from "../page/drawing.ts";
import type { LiveStatus, RunHead, RunView, TaskView } from "../run_view.ts";

/** The page's form. A field that is empty leaves the choice to the flags, the config and the Pipeline. */
export interface Form {
  readonly file: string;
  /** Names and patterns of the tasks to run, with their ancestors. If it is not given, the flags say. */
  readonly targets?: readonly string[];
  /** Whether cached tasks run too. If it is not given, the flags say. */
  readonly force?: boolean;
  /** As JSON or YAML. */
  readonly state: string;
  readonly workers: string;
  readonly tags: string;
  readonly skipTags: string;
  /** What a failure does: skip its dependents, run them anyway, or stop the run. */
  readonly onFailure: "" | "skip" | "continue" | "stop";
}

/** What to do with a form. To `open` it is to load its graph and its recorded runs. */
export type Action = "open" | "run" | "resume";

/** What the page starts from. */
export interface Setup {
  readonly folder: string;
  readonly taskFiles: readonly string[];
  readonly stateFiles: readonly string[];
  readonly form: Form;
}

/** A line of the list of runs. */
export interface RunEntry {
  readonly id: number;
  readonly startedAt: number;
  readonly durationMs: number | undefined;
  readonly counts: Record<LiveStatus, number>;
}

/** What has changed of a run since the version that the page has. */
export interface Changes {
  readonly version: number;
  /** Whether its process is still there. */
  readonly active: boolean;
  /** Why it could not start, or ended before its time. */
  readonly error: string | undefined;
  /** Undefined while the file is loading. */
  readonly head: RunHead | undefined;
  /** Comes once, with all tasks. */
  readonly drawing: Drawing | undefined;
  /** Comes with the drawing: the names of the file's tasks, also of those that the form leaves out. */
  readonly allTasks: readonly string[] | undefined;
  /** Those that the run has added count on from the tasks of the drawing. */
  readonly tasks: readonly (readonly [index: number, task: TaskView])[];
}

/** From the server to the process of a run. */
export type ToRun = { readonly type: "begin"; readonly action: Action; readonly form: Form } | {
  readonly type: "cancel";
};

/** From the process of a run to the server. */
export type FromRun =
  | {
    readonly type: "graph";
    readonly names: readonly string[];
    readonly allTasks: readonly string[];
    readonly parents: readonly number[][];
    readonly traits: readonly (readonly [task: number, traits: TaskTraits])[];
  }
  | { readonly type: "update"; readonly head: RunHead; readonly tasks: Changes["tasks"] }
  | { readonly type: "recorded"; readonly view: RunView };
