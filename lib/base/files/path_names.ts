// Paths, and how messages name files.
import { isAbsolute, relative, sep } from "node:path";
import process from "node:process";

const CAUSES: Record<string, string> = {
  ENOENT: "there is no such file",
  ENOTDIR: "a part of its path is not a folder",
  // What making a folder says if a file has its name.
  EEXIST: "a part of its path is not a folder",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
  ENOSPC: "the disk is full",
};

/** Why something failed, in plain words if it was a call of the system. */
export function causeOf(error: unknown): string {
  const { code = "", message = String(error) } = Object(error) as NodeJS.ErrnoException;
  return Object.hasOwn(CAUSES, code) ? CAUSES[code] : message;
}

/** A path as people write it. */
export function shownPath(path: string): string {
  const inside = relative(process.cwd(), path);
  return inside.startsWith("..") || isAbsolute(inside) ? path : inside || ".";
}

/** Whether `path` is `folder` or lies below it. */
export function isInside(path: string, folder: string): boolean {
  return relative(folder, path).split(sep)[0] !== "..";
}
