import type { Plan } from "../engine/define/plan.ts";
import type { Listener } from "../engine/schedule/events.ts";
import type { StateObject } from "../engine/state/state_store.ts";
import type { RunOptions } from "./options.ts";

/** What a run is started from. */
export interface RunInput {
  readonly plan: Plan;
  /** Already checked. */
  readonly options: RunOptions;
  /** Changed in place as the run goes. */
  readonly state: StateObject;
  /** Whether the program has `state` too. */
  readonly isStateOpen?: boolean;
  /** The file that the run is recorded under, if that is not the entry script. */
  readonly target?: string;
  /** Whether a listener must hear of each task before it starts, which rules out batches. */
  readonly watchesStarts?: boolean;
  /** Beside those of the option `logging`. `warn` puts a warning among the run's events. */
  listeners?(warn: (message: string) => void): Listener[];
  /** Takes the reason why a report could not be written, which is otherwise a warning. */
  readonly onLostOutput?: (message: string) => void;
}
