import { readdirSync, readFileSync } from "node:fs";
import { deno } from "../platform.ts";

/** What to do about a process that has run out of file descriptors. */
export const MORE_DESCRIPTORS = 'Raise the limit with "ulimit -n", or run fewer tasks at a time with --workers';

/** Under a higher limit descriptors are not counted, as that would cost more than starting a command. */
const HIGHEST_COUNTED = 4096;

/** Whether something failed because this process, or the system, has no file descriptor left. */
export function isOutOfDescriptors(error: unknown): boolean {
  const { code, message } = Object(error) as { code?: unknown; message?: unknown };
  return code === "EMFILE" || code === "ENFILE" || /\bE[MN]FILE\b|too many open files/i.test(String(message));
}

let limit: number | undefined;

function readLimit(): number {
  // Deno lets only a program with every permission read /proc.
  if (deno && deno.permissions.querySync({ name: "ffi" }).state !== "granted") return Infinity;
  return Number(/^Max open files +(\d+)/m.exec(readFileSync("/proc/self/limits", "latin1"))?.[1] ?? Infinity);
}

/** How many more descriptors this process can open. Infinity if that is plenty, or unknown: only Linux tells it. */
export function spareDescriptors(): number {
  try {
    limit ??= readLimit();
    return limit > HIGHEST_COUNTED ? Infinity : limit - readdirSync("/proc/self/fd").length;
  } catch (error) {
    return isOutOfDescriptors(error) ? 0 : limit = Infinity;
  }
}
