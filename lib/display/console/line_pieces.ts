import type { Listener, OutputEvent } from "../../engine/schedule/events.ts";
import { harmlessOutput } from "./terminal_text.ts";

/** A line that keeps changing is shown again after half its age, within these bounds. */
const SHORTEST_PAUSE_MS = 500;
export const LONGEST_PAUSE_MS = { terminal: 2000, log: 30_000 };

/** Of an unfinished line, so many of the last characters are shown. */
const MOST_SHOWN = 1000;

// deno-lint-ignore no-control-regex
const BEGUN_CODE = /\x1b(\[[\d;:?]*)?$/;

interface OpenLine {
  /** The line so far. */
  event: OutputEvent;
  readonly since: number;
  shown?: string;
  dueAt: number;
  timer?: ReturnType<typeof setTimeout>;
}

/** What tells the unfinished lines of a run apart. */
export function streamOf({ kind, name }: OutputEvent): string {
  return `${kind} ${name}`;
}

/**
 * Gives `listener` the output of tasks in whole lines. With `longestPauseMs` it also gets the present state of an
 * unfinished line as if that were one: at once, and then ever more rarely.
 */
export function inWholeLines(listener: Listener, longestPauseMs?: number): Listener {
  const open = new Map<string, OpenLine>();

  const show = (line: OpenLine) => {
    line.timer = void clearTimeout(line.timer);
    const state = harmlessOutput(line.event.text.replace(BEGUN_CODE, ""));
    if (state === line.shown || state.trim() === "") return;
    const now = performance.now();
    line.shown = state;
    line.dueAt = now + Math.min(Math.max((now - line.since) / 2, SHORTEST_PAUSE_MS), longestPauseMs!);
    listener({ ...line.event, text: state.length > MOST_SHOWN ? `…${state.slice(-MOST_SHOWN)}` : state });
  };

  const extend = ({ partial: _partial, ...piece }: OutputEvent) => {
    const now = performance.now();
    const line = open.get(streamOf(piece)) ?? { event: { ...piece, text: "" }, since: now, dueAt: now };
    open.set(streamOf(piece), line);
    line.event = { ...piece, text: line.event.text + piece.text };
    if (longestPauseMs === undefined || piece.interactive) return;
    if (now >= line.dueAt) return show(line);
    line.timer ??= setTimeout(() => show(line), line.dueAt - now);
    // The display must not keep a run alive whose tasks are all stuck.
    (line.timer as unknown as { unref(): void }).unref();
  };

  const finish = (event: OutputEvent) => {
    const line = open.get(streamOf(event));
    open.delete(streamOf(event));
    clearTimeout(line?.timer);
    if (event.withdrawn) return;
    if (!line) return listener(event);
    const text = line.event.text + event.text;
    const [first] = text.split("\n", 1);
    const isShown = line.shown !== undefined && line.shown.length <= MOST_SHOWN && harmlessOutput(first) === line.shown;
    if (!isShown) listener({ ...event, text });
    else if (first !== text) listener({ ...event, text: text.slice(first.length + 1) });
  };

  return (event) => {
    if (event.type !== "taskOutput") listener(event);
    else if (event.partial) extend(event);
    else if (open.size > 0 || event.withdrawn) finish(event);
    else listener(event);
  };
}
