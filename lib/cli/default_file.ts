import { existsSync, statSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import process from "node:process";
import { moveTo } from "../base/runtime/environment.ts";
import { startSpareThread } from "../base/runtime/threads.ts";
import { UsageError } from "../base/usage_error.ts";
import { printable, quote } from "../base/wording.ts";
import { type CommandLine, parseCommandLine, withPaths } from "./command_line.ts";
import { configIn, loadConfig } from "./config.ts";
import { FILTERS, type FlagName, flagNamed } from "./flags.ts";
import { meantFile, namesFile } from "./target.ts";

const NAMES = ["tasks.ts", "tasks.js", "tasks.yaml", "tasks.yml"];

/** With one of these and no task, the command does more than list. */
const CHOOSING: readonly FlagName[] = [...FILTERS, "graph", "dry-run", "list"];

/** These are for a run, and no run of all tasks should start by accident. */
const FOR_A_RUN: readonly FlagName[] = [
  "resume",
  "force",
  "watch",
  "fail-fast",
  "junit",
  "html",
  "trace",
  "tui",
  "progress",
];

/** The file that the command takes if it is given none. Both paths are absolute. */
export interface DefaultFile {
  readonly path: string;
  /** The config that goes with it. */
  readonly config: string | undefined;
}

const isFile = (path: string) => statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;

async function namedIn(config: string | undefined): Promise<DefaultFile | undefined> {
  const { file } = config === undefined ? { file: undefined } : await loadConfig({ config: relative(".", config) });
  if (file === undefined) return undefined;
  if (isFile(file)) return { path: resolve(file), config: resolve(config!) };
  throw new UsageError(
    `There is no file ${quote(file)}, which ${relative(".", config!)} names as the one with the tasks`,
  );
}

/**
 * The `file` of the config that is `given`. Else the nearest `file` of a tdrun.yaml, or tasks.ts, .js or .yaml, here or
 * further up.
 *
 * @throws {UsageError} for a bad config.
 */
export async function findDefaultFile(given?: string): Promise<DefaultFile | undefined> {
  const named = await namedIn(given);
  for (let folder = process.cwd(); !named; folder = dirname(folder)) {
    const config = given === undefined ? configIn(folder) : resolve(given);
    const path = NAMES.map((name) => join(folder, name)).find(isFile);
    const found = (given === undefined ? await namedIn(config) : undefined) ?? (path ? { path, config } : undefined);
    if (found || dirname(folder) === folder) return found;
  }
  return named;
}

/**
 * A command line that names a file, as it is. For any other, moves to the folder of the default file, and returns the
 * line that means the same there.
 *
 * @throws {UsageError} if there is no such file.
 */
export async function withDefaultFile(line: CommandLine): Promise<CommandLine> {
  const { target: word, flags } = line;
  if (word !== undefined && namesFile(word)) return line;
  const found = await findDefaultFile(flags.config);
  // Loading it says what is wrong with it.
  if (!found && word !== undefined && (existsSync(word) || meantFile(word))) return line;
  if (!found) {
    const lack = word === undefined ? "There is no" : `There is no file ${quote(word)}, and no`;
    throw new UsageError(
      `${lack} tasks.ts, .js or .yaml here or further up. Name the file to run, or write one with tdrun init`,
    );
  }
  const lists = word === undefined && !CHOOSING.some((name) => flags[name]);
  const idle = lists && FOR_A_RUN.find((name) => flags[name]);
  if (idle) throw new UsageError(`Name the tasks for --${idle}, as in: tdrun build. All of them are "*"`);

  const folder = dirname(found.path);
  const move = (path: string) => relative(folder, resolve(path)) || ".";
  const config = flags.config === undefined && found.config && dirname(found.config) !== folder
    ? ["--config", move(found.config)]
    : [];
  const args = [move(found.path), ...config, ...lists ? ["--list"] : [], ...withPaths(line, move)];
  moveTo(folder);
  if (!lists && !flags.list && /\.m?[jt]sx?$/i.test(found.path)) startSpareThread();
  const moved = parseCommandLine(args);
  // No released program names tasks this way, so none is disturbed by being told.
  for (const [key] of flags.set ?? []) {
    const name = key.replaceAll("_", "-");
    if (!flagNamed(name)?.wasStateKey || flagNamed(name)!.implied === undefined) continue;
    moved.warnings.push(`--${printable(key)}=… only sets the key ${quote(key)} of the state. The switch is --${name}`);
  }
  return moved;
}
