import { type Check, oneOf } from "../../base/checks.ts";

/** How the output of tasks is shown: as it comes, each task's in one piece, only that of failed tasks, or not at all. */
export type LogMode = "live" | "grouped" | "errors" | "none";

/** Accepts a {@link LogMode}. */
export const checkLogMode: Check<LogMode> = oneOf(["live", "grouped", "errors", "none"]);
