import { mask } from "../base/secrets/mask.ts";
import { quote } from "../base/wording.ts";
import { harmless } from "../display/console/terminal_text.ts";
import { heading } from "../engine/execute/task_error.ts";
import type { Summary } from "../engine/schedule/summary.ts";

/** What a run with `throwOnFailure` rejects with. Its `cause` is the error of the first task that failed. */
export class RunError extends Error {
  /** The same in every copy of tdrun, unlike the class. */
  override readonly name = "RunError";
  /** What became of the run. */
  readonly summary: Summary;

  /** Describes a run that is not `ok`. */
  constructor(summary: Summary) {
    const { failed: [first, ...others], cancelled, tasks } = summary;
    const cause = first === undefined ? undefined : tasks[first].error!;
    const more = others.length > 0 ? ` (and ${others.length} more)` : "";
    super(
      cause
        ? `Task ${quote(mask(first))} failed${more}: ${harmless(heading(cause))}`
        : `The run was cancelled: ${tasks[cancelled[0]].reason}`,
      cause && { cause },
    );
    this.summary = summary;
    // An uncaught error is printed with all that it holds.
    Object.defineProperty(this, "summary", { enumerable: false });
  }
}
