import { Buffer } from "node:buffer";
import { closeSync, openSync, readSync, rmSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Characters that one spool keeps in memory. Once all together keep the second number, each keeps hardly any. */
const [MOST_OF_ONE, MOST_OF_ALL, FEW] = [256 * 1024, 8 * 1024 * 1024, 1024];

let inMemory = 0;

/** One file for all spools, since descriptors are few. It has no name, so nothing is left after a crash. */
let file: { readonly descriptor: number; size: number; parts: number } | undefined;

/** Where some text lies in the file. */
type Extent = readonly [position: number, length: number];

function store(text: string): Extent {
  if (!file) {
    const path = join(tmpdir(), `tdrun-${crypto.randomUUID()}`);
    file = { descriptor: openSync(path, "wx+", 0o600), size: 0, parts: 0 };
    rmSync(path);
  }
  const [bytes, position] = [Buffer.from(text), file.size];
  for (let done = 0; done < bytes.length;) {
    done += writeSync(file.descriptor, bytes, done, bytes.length - done, position + done);
  }
  file.size += bytes.length;
  file.parts++;
  return [position, bytes.length];
}

function take([position, length]: Extent): string {
  const bytes = Buffer.alloc(length);
  for (let done = 0, count = 1; done < length && count > 0; done += count) {
    count = readSync(file!.descriptor, bytes, done, length - done, position + done);
  }
  return bytes.toString();
}

/** Lines that wait to be printed. What is too much for memory goes to a temporary file. */
export class Spool {
  readonly #parts: (Extent | string)[] = [];
  #recent: string[] = [];
  #size = 0;

  /** Takes whole lines, without the last line break. */
  add(lines: string): void {
    this.#recent.push(lines);
    this.#size += lines.length + 1;
    inMemory += lines.length + 1;
    if (this.#size > (inMemory > MOST_OF_ALL ? FEW : MOST_OF_ONE)) this.#putAway();
  }

  #takeRecent(): string {
    const text = this.#recent.join("\n");
    inMemory -= this.#size;
    [this.#recent, this.#size] = [[], 0];
    return text;
  }

  #putAway(): void {
    const text = this.#takeRecent();
    try {
      this.#parts.push(store(text));
    } catch {
      // Without a temporary folder, memory is better than a loss.
      this.#parts.push(text);
    }
  }

  /** Empties the spool: into `print`, or without that into nothing. */
  drain(print?: (lines: string) => void): void {
    if (this.#recent.length > 0) this.#parts.push(this.#takeRecent());
    for (const part of this.#parts.splice(0)) {
      print?.(typeof part === "string" ? part : take(part));
      if (typeof part === "string" || --file!.parts > 0) continue;
      closeSync(file!.descriptor);
      file = undefined;
    }
  }
}
