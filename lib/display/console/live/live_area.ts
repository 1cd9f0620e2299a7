import { terminalSize, writeFully } from "../../../base/runtime/stdio.ts";
import { shareTerminal, terminal } from "../../../base/runtime/terminal_loan.ts";
import type { Listener, RunEvent } from "../../../engine/schedule/events.ts";
import type { Paint } from "../style.ts";

/** A display of a run that has a form for terminals and one for logs. */
export interface LiveView {
  /** Takes in an event. Returns the plain line that tells of it, if there is one. */
  update(event: RunEvent): string | undefined;
  /** The lines to draw on a terminal right now. */
  render(paint: Paint): string[];
}

const REDRAW_MS = 80;

/** Lines at the bottom of the terminal that are redrawn in place, while other text scrolls by above them. */
export class LiveArea {
  readonly #render: () => string[];
  #height = 0;
  #timer: ReturnType<typeof setInterval> | undefined;
  #stopSharing: (() => void) | undefined;

  constructor(render: () => string[]) {
    this.#render = render;
  }

  /** Draws the lines from now on. */
  open(): void {
    this.#timer = setInterval(() => this.#draw(), REDRAW_MS);
    // The display must not keep a run alive whose tasks are all stuck.
    (this.#timer as unknown as { unref(): void }).unref();
    this.#stopSharing = shareTerminal({
      leave: () => writeFully("stderr", this.#erase()),
      comeBack: () => this.#draw(),
    });
    this.#draw();
  }

  /** Prints whole lines above the area. */
  print(text: string): void {
    if (this.#timer === undefined) writeFully("stderr", `${text}\n`);
    else this.#draw(`${text}\n`);
  }

  /** Draws the lines a last time, and leaves them. */
  close(): void {
    clearInterval(this.#timer);
    this.#stopSharing?.();
    this.#draw();
    this.#timer = undefined;
  }

  /** The codes that take the lines off the screen. */
  #erase(): string {
    const height = this.#height;
    this.#height = 0;
    return height > 0 ? `\x1b[${height}A\r\x1b[J` : "";
  }

  #draw(above = ""): void {
    if (terminal.isLent) return;
    const erase = this.#erase();
    const lines = this.#render().slice(-Math.max(1, terminalSize().rows - 1));
    this.#height = lines.length;
    // With wrapping off the terminal cuts long lines itself, whatever the width of their characters.
    writeFully("stderr", `${erase}${above}\x1b[?7l${lines.map((line) => `${line}\n`).join("")}\x1b[?7h`);
  }
}

/** Feeds views with a run's events. They are drawn in `area`, or without one their lines go to `print`. */
export function showViews(views: LiveView[], area: LiveArea | undefined, print: (line: string) => void): Listener {
  return (event) => {
    const lines = views.map((view) => view.update(event));
    if (!area) lines.forEach((line) => line && print(line));
    else if (event.type === "runStart") area.open();
    else if (event.type === "runDone") area.close();
  };
}
