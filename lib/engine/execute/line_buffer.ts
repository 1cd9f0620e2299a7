/** Output that never ends a line, such as a bar redrawn with `\r`, is passed on at this length. */
const LONGEST_LINE = 1 << 20;

/** Joins chunks of output, and passes on whole lines only. */
export class LineBuffer {
  readonly #onLines: (text: string) => void;
  #decoder: TextDecoder | undefined;
  #partial = "";

  /** `onLines` gets one or more lines, without the last line break. */
  constructor(onLines: (text: string) => void) {
    this.#onLines = onLines;
  }

  /** What there is of the next line. */
  get unfinished(): string {
    return this.#partial;
  }

  /** Takes a chunk, which may end inside a line or a character. */
  write(chunk: string | Uint8Array): void {
    const text = typeof chunk === "string"
      ? chunk
      : (this.#decoder ??= new TextDecoder()).decode(chunk, { stream: true });
    const end = text.lastIndexOf("\n");
    if (end >= 0) {
      const lines = this.#partial + text.slice(0, end);
      this.#partial = "";
      this.#onLines(lines);
    }
    this.#partial += text.slice(end + 1);
    if (this.#partial.length > LONGEST_LINE) this.flush();
  }

  /** Passes on an unfinished line. */
  flush(): void {
    if (this.#partial) this.write("\n");
  }
}
