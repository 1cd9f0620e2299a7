import type { OutputEvent } from "./events.ts";

/** A line that is finished within this time is told in one piece. */
const WAIT_MS = 200;

interface OpenLine {
  /** Its latest piece. */
  event: OutputEvent;
  text: string;
  /** How much of the text has been told. */
  told: number;
  /** Set while some of it waits. */
  wait?: { readonly until: number; readonly timer: ReturnType<typeof setTimeout> };
}

/**
 * Holds the pieces of unfinished lines back for a moment. That is done here and not where the task runs, whose thread
 * may be computing.
 */
export class UnfinishedLines {
  readonly #open = new Map<string, OpenLine>();
  readonly #tell: (event: OutputEvent) => void;
  readonly #keep: (lines: OutputEvent) => void;

  /** `tell` gets the events of the run, and `keep` the same output in whole lines. */
  constructor(tell: (event: OutputEvent) => void, keep: (lines: OutputEvent) => void) {
    this.#tell = tell;
    this.#keep = keep;
  }

  /** Takes what an executor has reported. */
  add(event: OutputEvent): void {
    const key = event.partial || this.#open.size > 0 ? `${event.kind} ${event.name}` : "";
    let line = this.#open.get(key);
    if (event.partial) {
      if (!line) this.#open.set(key, line = { event, text: "", told: 0 });
      return this.#extend(line, event);
    }
    this.#open.delete(key);
    if (line?.wait) clearTimeout(line.wait.timer);
    if (event.withdrawn) return void (line?.told && this.#tell(event));
    const whole = line ? { ...event, text: line.text + event.text } : event;
    this.#keep(whole);
    this.#tell(line?.told ? { ...event, text: whole.text.slice(line.told) } : whole);
  }

  #extend(line: OpenLine, event: OutputEvent): void {
    line.event = event;
    line.text += event.text;
    const now = performance.now();
    // The clock is read too, since a task on this thread may keep the timer from firing.
    if (event.interactive || (line.wait && now >= line.wait.until)) this.#tellPiece(line);
    else line.wait ??= { until: now + WAIT_MS, timer: setTimeout(() => this.#tellPiece(line), WAIT_MS) };
  }

  #tellPiece(line: OpenLine): void {
    line.wait = void clearTimeout(line.wait?.timer);
    const text = line.text.slice(line.told);
    line.told = line.text.length;
    this.#tell({ ...line.event, text });
  }

  /** Ends the lines of a task that can no longer do so itself, or without a name those of all tasks. */
  end(name?: string): void {
    for (const { event: { partial: _partial, ...event } } of this.#open.values()) {
      if (name === undefined || event.name === name) this.add({ ...event, text: "" });
    }
  }
}
