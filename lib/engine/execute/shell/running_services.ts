import { sharedAcrossCopies } from "../../../base/runtime/realm.ts";

/** How long a service has to end by itself after SIGTERM. */
export const STOP_GRACE_MS = 5000;

/** What a service results in. */
export interface ServiceResult {
  /** The id of its process. */
  readonly pid: number;
}

/** A service that is ready. */
export interface RunningService {
  /** Resolves if it ends before it is stopped, with words such as `ended early with status 1`. */
  readonly earlyEnd: Promise<string>;
  /**
   * Ends it with all that it started.
   *
   * @throws {Error} with its last lines, if it had ended early.
   */
  stop(): Promise<void>;
}

/** The services of this thread's runs, by the ids of their processes. */
export const runningServices: Map<number, RunningService> = sharedAcrossCopies("services", () => new Map());
