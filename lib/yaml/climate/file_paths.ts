import { existsSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { escapePath, globSync } from "tinyglobby";
import { shownPath } from "../../base/files/path_names.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { quote } from "../../base/wording.ts";

/** Where a variable is looked for unless the file says. */
export const DEFAULT_SOURCE = "{input}/{variable}.nc";

/** A path without symbolic links, also if it does not exist yet. */
export function realPath(path: string): string {
  return existsSync(path) || dirname(path) === path
    ? realpathSync(path)
    : join(realPath(dirname(path)), basename(path));
}

/** The files that a pipeline reads from its input folder and writes to its output folder. */
export class ClimatePaths {
  readonly #input: string;
  readonly #output: string;
  readonly #read = new Set<string>();
  readonly #written = new Map<string, { readonly variable: string; readonly at: SourcePosition }>();

  constructor(input: string, output: string = input) {
    this.#input = resolve(input);
    this.#output = resolve(output);
  }

  #fill(pattern: string, variable: string, quoting = (text: string) => text, folder = this.#input): string {
    const filled = pattern.replace(
      /\{(input|variable)\}/g,
      (_, key) => quoting(key === "input" ? this.#input : variable),
    );
    return isAbsolute(pattern) || pattern.startsWith("{input}") ? filled : `${quoting(folder)}/${filled}`;
  }

  /** A variable's `source` with its names filled in, the files that it matches, and their sizes and times. */
  source(pattern: string, variable: string): { pattern: string; files: string[]; stamp: string } {
    const filled = this.#fill(pattern, variable);
    const isFile = statSync(filled, { throwIfNoEntry: false })?.isFile();
    const glob = () =>
      globSync(this.#fill(pattern, variable, escapePath), {
        absolute: true,
        cwd: this.#input,
        expandDirectories: false,
      }).sort();
    const files = isFile
      ? [resolve(filled)]
      : /[*?[{]/.test(pattern.replace(/\{(input|variable)\}/g, ""))
      ? glob()
      : [];
    for (const file of files) this.#read.add(realPath(file));
    const stamp = files.map((file) => statSync(file)).map(({ size, mtimeMs }) => `${size}@${Math.floor(mtimeMs)}`)
      .join();
    return { pattern: filled, files, stamp };
  }

  /** The path of a variable's file: `destination`, in the stage's directory. */
  destination(directory: string, destination: string, variable: string, label: string, at: SourcePosition): string {
    const isWhole = isAbsolute(destination) || destination.startsWith("{input}");
    const path = resolve(
      this.#fill(isWhole ? destination : join(directory, destination), variable, undefined, this.#output),
    );
    const other = this.#written.get(realPath(path));
    if (other) throw at.error(`${label} and ${other.variable} would both be written to ${quote(shownPath(path))}`);
    this.#written.set(realPath(path), { variable: label, at });
    return path;
  }

  get writesAny(): boolean {
    return this.#written.size > 0;
  }

  /** Refuses a pipeline that would write over a file that it reads. */
  checkInputsAreKept(): void {
    for (const [path, { variable, at }] of this.#written) {
      if (this.#read.has(path)) {
        throw at.error(
          `${variable} would be written to ${
            quote(shownPath(path))
          }, which is an input. Give it another directory or destination`,
        );
      }
    }
  }
}
