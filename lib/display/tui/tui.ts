import process from "node:process";
import { isTerminal, terminalSize, writeFully } from "../../base/runtime/stdio.ts";
import { hasKeyboard, readKeysNow } from "../../base/runtime/terminal.ts";
import { shareTerminal, terminal } from "../../base/runtime/terminal_loan.ts";
import { plural, printable } from "../../base/wording.ts";
import type { Listener, RunEvent, RunMeta } from "../../engine/schedule/events.ts";
import { highlighter, type HighlightRule } from "../console/highlight.ts";
import { inWholeLines, LONGEST_PAUSE_MS } from "../console/line_pieces.ts";
import { logLines } from "../console/log_lines.ts";
import { type Paint, painter } from "../console/style.ts";
import { copyRequest } from "./clipboard.ts";
import { type Action, edited, type Key, keyReader } from "./keys.ts";
import { RunModel } from "./model.ts";
import { render } from "./render.ts";
import { Screen } from "./screen.ts";
import { Scrollback } from "./scrollback.ts";
import { View } from "./view.ts";

const FRAME_MS = 100;
/** A program that inherited the terminal may have written on it, so now and then every row is drawn. */
const REPAINT_MS = 1000;
/** How many characters of stray output are kept. */
const MOST_STRAY = 4_000_000;
/** The exit status that goes with SIGHUP. */
const HUNG_UP = 129;
const TIME_OF_LINE: HighlightRule = [/^\d\d:\d\d:\d\d\.\d{3}(?= )/g, ["dim"]];

/** The options of {@link openTui}. */
export interface TuiOptions {
  readonly title: string;
  /** Whether to leave without a key when the run is ok. */
  readonly exitOnSuccess: boolean;
  /** Whether to show `log.debug`. */
  readonly verbose: boolean;
  readonly color: boolean;
  readonly highlights: readonly HighlightRule[];
  /** Aborts when the user or a signal interrupts. The screen then goes as soon as the run has ended. */
  readonly signal: AbortSignal;
  /** Called when the user asks to stop the run, each time. */
  interrupt(): void;
}

/** A full-screen display of one run. It takes the terminal when the run starts, so never for one that cannot. */
export interface Tui {
  readonly listener: Listener;
  /** Keeps whole lines for the normal screen. Returns false if that is showing, and they can be printed now. */
  hold(text: string): boolean;
  /** For after the run: resolves when the terminal is given back and what was held is printed. */
  closed(): Promise<void>;
}

/** A {@link Tui}, or undefined unless standard input and standard error are a terminal. */
export function openTui(options: TuiOptions): Tui | undefined {
  if (!isTerminal("stderr") || !hasKeyboard()) return undefined;
  let session: Session | undefined;
  const messages = logLines({
    ...options,
    print: (text) => session?.isOpen ? session.warnings.push(text) : writeFully("stderr", `${text}\n`),
    statuses: false,
    notices: true,
  });
  return {
    listener: inWholeLines((event) => {
      if (event.type === "warning" || event.type === "notice") messages(event);
      if (event.type === "runStart") session = new Session(event.meta, options);
      if (session?.isOpen) session.update(event);
    }, LONGEST_PAUSE_MS.terminal),
    hold: (text) => session?.hold(text) ?? false,
    closed: () => session?.closed ?? Promise.resolve(),
  };
}

/** The time from taking the terminal to giving it back. */
class Session {
  isOpen = true;
  /** Apart from the stray output, so that no flood of that can push one out. */
  readonly warnings: string[] = [];
  readonly #keysOf = keyReader();
  readonly #stray = new Scrollback();
  readonly #options: TuiOptions;
  readonly #paint: Paint;
  readonly #highlight: (row: string) => string;
  readonly #view: View;
  /** Closed while an interactive task has the terminal. */
  #screen: Screen;
  readonly #stopSharing: () => void;
  readonly #timer: ReturnType<typeof setInterval>;
  readonly #closing = Promise.withResolvers<void>();
  readonly closed: Promise<void> = this.#closing.promise;
  #drawnAt = -Infinity;
  #repaintedAt = 0;
  /** After the run nothing moves by itself, so the timer draws only if this is set. */
  #stale = false;

  constructor(meta: RunMeta, options: TuiOptions) {
    this.#options = options;
    this.#paint = painter(options.color);
    this.#highlight = highlighter([TIME_OF_LINE, ...options.highlights], this.#paint);
    this.#view = new View(new RunModel(meta, options.verbose));
    const open = () => new Screen({ input: (chunk) => this.#press(chunk), hungUp: this.#hangUp });
    this.#screen = open();
    this.#stopSharing = shareTerminal({ leave: () => this.#screen.close(), comeBack: () => this.#screen = open() });
    process.on("exit", this.#close).on("SIGHUP", this.#hangUp).on("SIGWINCH", this.#repaint);
    options.signal.addEventListener("abort", () => this.#view.run.summary && this.#close());
    this.#timer = setInterval(() => (this.#stale || !this.#view.run.summary) && this.#tick(), FRAME_MS);
    // The display must not keep a run alive whose tasks are all stuck.
    (this.#timer as unknown as { unref(): void }).unref();
  }

  update(event: RunEvent): void {
    this.#view.run.update(event);
    if (event.type === "runDone") return this.#linger(event.summary.ok);
    // Tasks on the main thread can keep the timer from firing.
    if (performance.now() - this.#drawnAt > 2 * FRAME_MS) this.#tick();
  }

  hold(text: string): boolean {
    if (!this.isOpen) return false;
    for (const line of text.split("\n")) this.#stray.push(line, MOST_STRAY);
    this.#stale = true;
    return true;
  }

  #linger(ok: boolean): void {
    if (this.#options.signal.aborted || (ok && this.#options.exitOnSuccess)) return this.#close();
    // From here on the process is waiting for a key, which is not being stuck.
    (this.#timer as unknown as { ref(): void }).ref();
    this.#screen.forget();
    this.#draw();
  }

  /** Draws a frame. It looks for keys itself, because a flood of output keeps Deno's event loop from its input. */
  #tick(): void {
    if (!terminal.isLent) this.#press(readKeysNow());
  }

  #press(input: string): void {
    for (const key of this.#keysOf(input)) if (this.isOpen) this.#take(key);
    this.#draw();
  }

  #take(key: Key): void {
    const view = this.#view;
    if (!view.isTyping) return key.action && this.#act(key.action);
    const typed = edited(view.outline.search, key);
    if (typed !== undefined) return view.search(typed);
    if (key.action === undefined) return;
    // Any other key ends the typing. Ctrl-C drops the search, as Esc does, and leaves the run alone.
    view.isTyping = false;
    if (key.action !== "toggleMap") this.#act(key.action === "quit" ? "back" : key.action);
  }

  #act(action: Action): void {
    const view = this.#view;
    view.message = undefined;
    switch (action) {
      case "quit":
        return view.run.summary ? this.#close() : this.#options.interrupt();
      case "suspend":
        return this.#screen.suspend();
      case "repaint":
        return this.#screen.forget();
      case "copy": {
        const { code, message } = copyRequest(view.pager.lines());
        view.message = message;
        return this.#screen.send(code);
      }
      default:
        return view.move(action);
    }
  }

  #draw(): void {
    if (!this.isOpen || terminal.isLent) return;
    const view = this.#view;
    const { columns, rows } = terminalSize();
    const isDue = !view.run.summary && performance.now() - this.#repaintedAt > REPAINT_MS;
    if (isDue || columns !== view.columns || rows !== view.rows) {
      this.#screen.forget();
      this.#repaintedAt = performance.now();
      Object.assign(view, { columns, rows });
    }
    view.keepUp();
    this.#screen.draw(render(view, {
      title: printable(this.#options.title),
      paint: this.#paint,
      highlight: this.#highlight,
      held: this.warnings.length + this.#stray.end,
      interrupted: this.#options.signal.aborted,
      now: Date.now(),
    }));
    this.#drawnAt = performance.now();
    this.#stale = false;
  }

  readonly #repaint = (): void => {
    this.#screen.forget();
    this.#stale = true;
  };

  readonly #hangUp = (): void => {
    this.#close();
    process.exit(HUNG_UP);
  };

  readonly #close = (): void => {
    if (!this.isOpen) return;
    this.isOpen = false;
    clearInterval(this.#timer);
    this.#stopSharing();
    if (!terminal.isLent) this.#screen.close();
    process.off("exit", this.#close).off("SIGHUP", this.#hangUp).off("SIGWINCH", this.#repaint);
    const { dropped } = this.#stray;
    const gap = dropped > 0 ? [`(${plural(dropped, "earlier line")} dropped)`] : [];
    writeFully("stderr", [...gap, ...this.#stray.lines(), ...this.warnings].map((text) => `${text}\n`).join(""));
    this.#closing.resolve();
  };
}
