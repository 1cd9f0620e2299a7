/** Bad usage, a bad file or a bad graph. When it is thrown, no task has run. */
export class UsageError extends Error {
  /** The same in every copy of tdrun, unlike the class. */
  override readonly name = "UsageError";
  /** Where in the user's own file the cause lies, as `tasks.ts:14`, if that is known. */
  readonly position: string | undefined;

  /** Makes an error whose message ends with `position` on a line of its own. */
  constructor(message: string, position?: string, options?: ErrorOptions) {
    super(position ? `${message}\n  at ${position}` : message, options);
    this.position = position;
  }
}

/** Whether `error` is a {@link UsageError} of this or of another copy of tdrun. */
export function isUsageError(error: unknown): error is UsageError {
  return error instanceof Error && error.name === "UsageError";
}
