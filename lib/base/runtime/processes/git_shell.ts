import { existsSync } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";
import process from "node:process";
import { deno } from "../platform.ts";

/** An environment. */
export type Variables = Readonly<Record<string, string | undefined>>;

const IN_SCOOP = "apps/git/current";

/** Where Git's own folder lies, seen from its `cmd` or `bin`, from its `usr/bin` or `mingw64/bin`, and from a shim. */
const FROM_PROGRAM = ["..", "../..", `../${IN_SCOOP}`];

/** Where the installer and Scoop put Git: a variable, and the way from the folder that it names. */
const USUAL_PLACES = [
  ["GIT_INSTALL_ROOT", "."],
  ["ProgramW6432", "Git"],
  ["ProgramFiles", "Git"],
  ["ProgramFiles(x86)", "Git"],
  ["LOCALAPPDATA", "Programs/Git"],
  ["SCOOP", IN_SCOOP],
  ["USERPROFILE", `scoop/${IN_SCOOP}`],
  ["ProgramData", `scoop/${IN_SCOOP}`],
];

/** Git's `bin/sh.exe` only starts this one, in a further process and with Git's folders before all others on PATH. */
const IN_GIT = "usr/bin/sh.exe";

/** A variable as Windows finds it, whatever the case of its name. */
export function windowsVariable(env: Variables, name: string): string | undefined {
  return env[name] ?? Object.entries(env).find(([other]) => other.toUpperCase() === name.toUpperCase())?.[1];
}

/**
 * Finds the shell on Windows: by an `sh` on PATH, then by a `git` on PATH, then where Git is usually installed.
 *
 * @throws {Error} if there is none.
 */
export function findShell(env: Variables): string {
  // A relative folder would let the working folder supply the shell.
  const folders = (windowsVariable(env, "PATH") ?? "").replaceAll('"', "").split(delimiter).filter(isAbsolute);
  const holding = (program: string) => folders.filter((folder) => existsSync(join(folder, program)));
  const near = (folder: string) => FROM_PROGRAM.map((way) => join(folder, way, IN_GIT));
  const found = [
    ...holding("sh.exe").flatMap((folder) => [...near(folder), join(folder, "sh.exe")]),
    ...holding("git.exe").flatMap(near),
    ...USUAL_PLACES.map(([name, way]) => join(windowsVariable(env, name) ?? "", way, IN_GIT)).filter(isAbsolute),
  ].find((path) => existsSync(path));
  if (found) return found;
  throw new Error("no sh was found. Install Git for Windows (https://gitforwindows.org), or put its git.exe on PATH");
}

let shell: string | undefined;

/**
 * The shell of this Windows machine. It is only a name for PATH if Deno may not look at files.
 *
 * @throws {Error} if there is none.
 */
export function gitShell(): string {
  if (deno && deno.permissions.querySync({ name: "read" }).state !== "granted") return "sh";
  return shell ??= findShell(process.env);
}
