import type { GrowingPlan } from "../engine/define/growing_plan.ts";
import type { Plan } from "../engine/define/plan.ts";
import type { Listener } from "../engine/schedule/events.ts";
import type { RunStore } from "../engine/schedule/run_store.ts";
import type { Schedule } from "../engine/schedule/schedule.ts";
import type { StateObject } from "../engine/state/state_store.ts";
import type { Sequel } from "../engine/store/record/resumed_run.ts";
import type { RunOptions } from "./options.ts";

/** One of the runs of `--watch`. It ends when only fixtures that it holds are left, and those stay up. */
export interface Round extends Sequel {
  /** The fixtures to hold. */
  readonly held: ReadonlySet<number>;
  /** Called when it is known what is reused. No task starts before it resolves. */
  begin(schedule: Schedule, graph: GrowingPlan, resumed: RunStore["resumed"]): Promise<void>;
  /** Hears of each event of the schedule as it is, before anything shows it. */
  readonly listener: Listener;
  /** Shows what its fixtures do after `runDone`. */
  readonly afterwards: Listener;
}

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
  readonly round?: Round;
  /** Beside those of the option `logging`. `warn` puts a warning among the run's events. */
  listeners?(warn: (message: string) => void): Listener[];
  /** Takes the reason why a report could not be written, which is otherwise a warning. */
  readonly onLostOutput?: (message: string) => void;
}
