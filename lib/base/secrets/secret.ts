import { Buffer } from "node:buffer";
import process from "node:process";
import { addSecret, secretNames } from "./known_secrets.ts";

function textsIn(value: unknown, seen: Set<unknown>): string[] {
  if (typeof value === "string") return [value];
  if (typeof value !== "object" || value === null || seen.has(value)) return [];
  seen.add(value);
  if (value instanceof URL) return [value.href, value.password];
  if (ArrayBuffer.isView(value)) {
    const bytes = Buffer.from(value.buffer, value.byteOffset, value.byteLength);
    return (["utf8", "hex", "base64"] as const).map((encoding) => bytes.toString(encoding));
  }
  const parts = value instanceof Map || value instanceof Set ? [...value.values()] : Object.values(value);
  return parts.flatMap((part) => textsIn(part, seen));
}

/** Makes a string or a number secret, or each string inside an object. `name` is that of its variable or key. */
export function declareSecret(value: unknown, name?: string): void {
  const texts = typeof value === "number" || typeof value === "bigint" ? [String(value)] : textsIn(value, new Set());
  // An empty text masks nothing, but tells the run that the name is in use.
  for (const text of texts.length > 0 || name === undefined ? texts : [""]) addSecret({ text, name });
}

/** Takes in the variables that are asked to be masked, as they are now. */
export function noteSecretVariables(): void {
  for (const name of secretNames) if (typeof process.env[name] === "string") declareSecret(process.env[name], name);
}

/**
 * Masks `value` as `***` in all that tdrun shows or sends from now on, and returns it. Of an object it masks each
 * string inside, and of a promise what that resolves to.
 *
 * ```ts
 * import { secret, sh, stage } from "tdrun";
 *
 * const login = stage("login", async () => secret((await sh({ quiet: true })`gh auth token`).stdout.trim()));
 * ```
 */
export function secret<T>(value: T): T {
  if (value instanceof Promise) value.then(secret, () => {});
  else declareSecret(value);
  return value;
}
