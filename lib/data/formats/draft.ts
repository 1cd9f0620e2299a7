// A file is written under a hidden name, and gets its own only when it is whole.
import { mkdirSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import process from "node:process";
import { DAY_MS } from "../array/time/calendar.ts";

/** A file that is not yet in its place. */
export interface Draft {
  /** Where to write it. */
  readonly path: string;
  /** Moves it to its place. */
  publish(): void;
  /** Removes it, unless it is published. */
  discard(): void;
}

const DRAFT_ENDING = /^(\d+)-[0-9a-f]{8}\.tmp$/;

function isAbandoned(path: string, writer: number): boolean {
  const idle = Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0);
  // In a container, each run may have the same process id.
  if (writer === process.pid) return idle > 1000 * process.uptime();
  try {
    process.kill(writer, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ESRCH") return true;
  }
  return idle > DAY_MS;
}

/** Makes an empty draft of `target` and its folders, and removes the drafts of it that killed processes have left. */
export function startDraft(target: string): Draft {
  const destination = resolve(target);
  const folder = dirname(destination);
  const prefix = `.${basename(destination).slice(0, 64)}.`;
  mkdirSync(folder, { recursive: true });
  for (const name of readdirSync(folder)) {
    const writer = name.startsWith(prefix) && DRAFT_ENDING.exec(name.slice(prefix.length))?.[1];
    if (writer && isAbandoned(join(folder, name), Number(writer))) rmSync(join(folder, name), { force: true });
  }
  const path = join(folder, `${prefix}${process.pid}-${crypto.randomUUID().slice(0, 8)}.tmp`);
  writeFileSync(path, "", { flag: "wx" });
  return { path, publish: () => renameSync(path, destination), discard: () => rmSync(path, { force: true }) };
}
