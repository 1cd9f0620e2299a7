import { appendFileSync, closeSync, constants, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import process from "node:process";
import { isAlive, isAncestorProcess } from "../../../base/runtime/processes/process_tree.ts";
import { FilePatterns } from "../file_patterns.ts";
import { PRIVATE, type StoreFolder, uniqueName } from "../store_folder.ts";

/** A task that writes outputs, in this run or another. */
interface Writer {
  readonly task: string;
  readonly outputs: readonly string[];
}

const NAME = /^(\d+)-\d{14}-\w{8}$/;

/**
 * Says that a task is writing its outputs, so that no other stores them as its own. Nothing waits: a task may itself
 * start the other run.
 *
 * It is a file under `.tdrun/writing/`, of lines of JSON: its own writer, and then each that has met it. A writer makes
 * its file before it looks for others, so of two that overlap, one always finds the other, and tells both.
 */
export class OutputClaim {
  readonly #folder: StoreFolder;
  readonly #path: string;

  constructor(folder: StoreFolder, writer: Writer) {
    const own = `${process.pid}-${uniqueName()}`;
    const line = `${JSON.stringify(writer)}\n`;
    this.#folder = folder;
    this.#path = folder.path("writing", own);
    folder.write("writing", () => {
      writeFileSync(this.#path, line, { mode: PRIVATE.file });
      for (const name of folder.list("writing")) {
        if (name !== own && NAME.test(name)) {
          this.#meet(Number(NAME.exec(name)![1]), folder.path("writing", name), line);
        }
      }
    });
  }

  #meet(pid: number, path: string, line: string): void {
    if (!isAlive(pid)) return rmSync(path, { force: true });
    // What a run inside a task writes, that task has written.
    if (isAncestorProcess(pid)) return;
    try {
      const text = readFileSync(path, "utf8");
      // One that is still empty will find this one itself.
      if (!text.includes("\n")) return;
      appendFileSync(this.#path, text.slice(0, text.indexOf("\n") + 1));
      // Not made again, if it has just ended.
      const file = openSync(path, constants.O_WRONLY | constants.O_APPEND);
      try {
        writeFileSync(file, line);
      } finally {
        closeSync(file);
      }
    } catch (error) {
      if ((error as { code?: string }).code !== "ENOENT") throw error;
    }
  }

  /** The first of `paths` that another task has claimed since this claim was made, with that task's name. */
  async contested(paths: readonly string[]): Promise<{ path: string; task: string } | undefined> {
    for (const line of new Set(readFileSync(this.#path, "utf8").split("\n").slice(1, -1))) {
      const { task, outputs }: Writer = JSON.parse(line);
      const theirs = await FilePatterns.of(this.#folder.project, outputs);
      const path = paths.find((path) => theirs.has(path));
      if (path !== undefined) return { path, task };
    }
  }

  /** The task writes no more. */
  end(): void {
    try {
      rmSync(this.#path, { force: true });
    } catch {
      // The next run finds that this process has ended.
    }
  }
}
