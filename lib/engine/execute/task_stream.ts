import type { OutputMarks } from "./executor.ts";
import { LineBuffer } from "./line_buffer.ts";
import type { UnfinishedLine } from "./scope.ts";

/**
 * So many pieces of unfinished lines are passed on at once in each period, since a task that computes lets no timer
 * fire. Further ones are joined.
 */
const [MOST_PIECES, PERIOD_MS] = [20, 100];

/** One stream of a task. It passes on whole lines, and ahead of them what there is of an unfinished one. */
export class TaskStream {
  readonly #send: (text: string, marks?: OutputMarks) => void;
  readonly #lines = new LineBuffer((lines) => this.#pass(lines, this.#marks));
  readonly #isWatched: boolean;
  /** The marks of the lines that end now. */
  #marks: OutputMarks | undefined;
  /** The command that wrote last. It keeps its line until that ends, so that the lines of two commands do not mix. */
  #command: UnfinishedLine | undefined;
  /** What has been passed on of the current line. */
  #sent = "";
  #pieces = 0;
  #periodEnd = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** No piece waits of a stream that `isWatched` as it is written. */
  constructor(send: (text: string, marks?: OutputMarks) => void, isWatched: boolean) {
    this.#send = send;
    this.#isWatched = isWatched;
  }

  /** Takes a chunk. With `endsLine`, nothing more is expected of its line. */
  write(chunk: string | Uint8Array, endsLine: boolean): void {
    this.#lines.write(chunk);
    if (endsLine) this.#lines.flush();
    else if (this.#lines.unfinished) this.#offer();
  }

  /** Passes on the line that a command has begun, which it will write when that is whole. */
  preview(command: UnfinishedLine): void {
    this.#command = command;
    this.#offer();
  }

  /** Ends an unfinished line of the task's own. */
  flush(): void {
    if (this.#isWatched) this.#marks = { unbroken: true };
    this.#lines.flush();
    this.#marks = undefined;
    if (!this.#command?.unfinished) this.#timer = void clearTimeout(this.#timer);
  }

  #offer(): void {
    const now = performance.now();
    if (now >= this.#periodEnd) [this.#pieces, this.#periodEnd] = [0, now + PERIOD_MS];
    if (this.#pieces++ < MOST_PIECES || this.#isWatched) this.#passUnfinished();
    else this.#timer ??= setTimeout(() => this.#passUnfinished(), PERIOD_MS);
  }

  #passUnfinished(): void {
    if (this.#timer) this.#timer = void clearTimeout(this.#timer);
    const line = this.#lines.unfinished + (this.#command?.unfinished ?? "");
    if (line && line !== this.#sent) this.#pass(line, { partial: true });
  }

  /** `text` starts at the start of a line. */
  #pass(text: string, marks?: OutputMarks): void {
    const sent = this.#sent;
    const continues = text.startsWith(sent);
    this.#sent = marks?.partial ? text : "";
    if (!continues) this.#send("", { withdrawn: true });
    this.#send(continues ? text.slice(sent.length) : text, marks);
  }
}
