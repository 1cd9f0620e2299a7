import type { Tally } from "../../added_tasks.ts";
import type { Lane } from "../../timeline.ts";
import type { PageData } from "../html_document.ts";

/** What every pane draws from. */
export interface Scene extends PageData {
  /** How long the run has taken so far. */
  readonly elapsedMs: number;
  /** How much of the start of each name a label leaves out. */
  readonly namespace: number;
  readonly lanes: readonly Lane[];
  /** Of each map that has come to its list. */
  readonly tallies: ReadonlyMap<number, Tally>;
  /** The tasks on the critical path, and the maps of the items among them. */
  readonly critical: ReadonlySet<number>;
  readonly selected: number | undefined;
  /** The tasks that the search and the chosen status leave. Undefined if there is neither. */
  readonly matches: ReadonlySet<number> | undefined;
}

/** A task's name for a line or a bar: without the shared namespace, and with control characters spelled out. */
export function labelOf({ view, namespace }: Scene, task: number): string {
  return view.tasks[task].name.slice(namespace).replace(
    /\p{Cc}/gu,
    (character) => JSON.stringify(character).slice(1, -1),
  );
}

/** The classes of anything that stands for a task. */
export function marksOf(
  { critical, selected, matches }: Pick<Scene, "critical" | "selected" | "matches">,
  task: number,
): string {
  return [critical.has(task) && "critical", task === selected && "selected", matches?.has(task) === false && "dimmed"]
    .filter(Boolean).join(" ");
}
