// Each thread keeps a few files open between reads, for as long as they do not change.
import { statSync } from "node:fs";
import { isSettled, stampOf } from "../../base/runtime/file_stamp.ts";

/** An open file. */
interface Closable {
  close(): void;
}

interface Entry {
  readonly path: string;
  readonly file: Closable;
  /** Nothing, if a change could go unnoticed. */
  readonly stamp: string | undefined;
}

const MOST_KEPT = 8;

/** The one that was used last comes last. */
const kept = new Map<string, Entry>();

function isCurrent({ path, stamp }: Entry): boolean {
  try {
    return stampOf(statSync(path)) === stamp;
  } catch {
    return false;
  }
}

function release(key: string): void {
  const entry = kept.get(key);
  kept.delete(key);
  entry?.file.close();
}

/** Closes the files that this thread has kept open. */
export function releaseFiles(): void {
  for (const key of kept.keys()) release(key);
}

/** Comes before any opening, since HDF5 answers from what it knows of a file that is open under any name. */
export function releaseChangedFiles(): void {
  for (const [key, entry] of kept) if (!isCurrent(entry)) release(key);
}

/** The file at the absolute `path`, if it is open as `format` and has not changed since. */
export function keptFile<T extends Closable>(format: string, path: string): T | undefined {
  const key = `${format} ${path}`;
  const entry = kept.get(key);
  if (entry === undefined || !isCurrent(entry)) return undefined;
  kept.delete(key);
  kept.set(key, entry);
  return entry.file as T;
}

/** Opens a file that is not kept yet. It stays open at least until the next call of a function here. */
export function keepFile<T extends Closable>(format: string, path: string, open: () => T): T {
  releaseChangedFiles();
  if (kept.size >= MOST_KEPT) release(kept.keys().next().value!);
  const stats = statSync(path);
  const stamp = isSettled(stats, Date.now()) ? stampOf(stats) : undefined;
  const file = open();
  release(`${format} ${path}`);
  kept.set(`${format} ${path}`, { path, file, stamp });
  return file;
}
