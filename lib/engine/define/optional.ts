import { badValue } from "../../base/checks.ts";
import { callError, declarationOf, type Task } from "./declaration.ts";

/**
 * A task that may be skipped, by `when` or by `skip()`, without its dependent being skipped too. As an argument it is
 * then undefined. A failure still stops the dependent.
 *
 * ```ts
 * import { optional, stage } from "tdrun";
 *
 * const changelog = stage("changelog", () => "…").when((state) => state.release);
 * const publish = stage("publish", (notes?: string) => notes ?? "a nightly build")(optional(changelog));
 * ```
 *
 * @throws {UsageError} for something that is no task.
 */
export function optional<R>(task: Task<R>): Task<R | undefined>;
/** The same by name, under `after`. */
export function optional(name: string): Task<unknown>;
export function optional(task: unknown): unknown {
  const declaration = declarationOf(task);
  if (declaration) return Object.assign(() => {}, { "~tdrun": declaration, "~optional": declaration });
  if (typeof task === "string") return Object.assign(() => {}, { "~optional": task });
  throw callError(badValue("What is optional", "a marked function, a stage or a name", task).message);
}
