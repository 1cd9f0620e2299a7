import process from "node:process";
import type { Ending } from "./message.ts";

/**
 * Sends word of a run. When `signal` aborts, it lets go of its socket or process. The message of its error is shown,
 * and so holds no secret.
 */
export type Send = (ending: Ending, signal: AbortSignal) => Promise<void>;

/**
 * Reads a secret from the environment.
 *
 * @throws {Error} if the variable is unset or empty.
 */
export function secretIn(variable: string): string {
  const value = process.env[variable];
  if (value) return value;
  throw new Error(`the environment variable ${variable} is not set`);
}
