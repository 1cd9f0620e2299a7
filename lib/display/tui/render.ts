import { printable } from "../../base/wording.ts";
import { seconds, type TaskReport } from "../../engine/schedule/summary.ts";
import { describeTally, endedOf } from "../added_tasks.ts";
import type { Paint } from "../console/style.ts";
import { HELP } from "./keys.ts";
import type { Phase, RunModel, TaskModel } from "./model.ts";
import type { Row } from "./pager.ts";
import { clip, clipStart, grouped, widthOf } from "./text_width.ts";
import { LIST_MARGINS, type View } from "./view.ts";

/** What a frame is made of, beside the view. */
export interface Scene {
  /** Printable. */
  readonly title: string;
  readonly paint: Paint;
  highlight(row: string): string;
  /** How many messages wait for the normal screen. */
  readonly held: number;
  /** Whether the next `q` quits at once. */
  readonly interrupted: boolean;
  /** In milliseconds since 1970. */
  readonly now: number;
}

/** Printable text and its styles. */
type Span = readonly [text: string, ...styles: string[]];

const SMALLEST = { columns: 24, rows: 6 };
/** A list narrower than this has no column of times. */
const TIMES_FROM = 20;
const NAMED_PARENTS = 5;
const PARENT_COLUMNS = 30;
const SHORTEST_MAP_NAME = 5;
const SPINNER = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";

const LOOKS: Record<Phase, readonly [sign: string, style: string]> = {
  waiting: ["·", "dim"],
  running: ["▸", "cyan"],
  retrying: ["↻", "yellow"],
  passed: ["✓", "green"],
  failed: ["✗", "red"],
  skipped: ["↷", "yellow"],
  cancelled: ["⊘", "yellow"],
};

const widthOfAll = (spans: readonly Span[]) => spans.reduce((sum, [text]) => sum + widthOf(text), 0);

/** Spans in at most `width` columns. */
function line(spans: readonly Span[], width: number, paint: Paint): string {
  return spans.map(([text, ...styles]) => {
    const shown = clip(text, width);
    width = shown === text ? width - widthOf(shown) : 0;
    return shown && paint(styles, shown);
  }).join("");
}

/** `left` and `right` at the two ends of `width` columns. Where they do not fit, `left` gives way. */
function spread(left: readonly Span[], right: readonly Span[], width: number, paint: Paint, fill = " "): string {
  const room = width - widthOfAll(right);
  const gap = fill.repeat(Math.max(room - widthOfAll(left), 0));
  return line(left, room, paint) + line([[gap, "dim"], ...right], gap.length + width - room + Math.min(room, 0), paint);
}

/** A time in at most six columns. */
function duration(milliseconds: number): string {
  const whole = Math.floor(milliseconds / 1000);
  const two = (count: number) => String(Math.floor(count)).padStart(2, "0");
  if (whole < 60) return `${(Math.max(milliseconds, 0) / 1000).toFixed(1)}s`;
  if (whole < 3600) return `${Math.floor(whole / 60)}m${two(whole % 60)}s`;
  return `${Math.floor(whole / 3600)}h${two(whole / 60 % 60)}m`;
}

function header(run: RunModel, columns: number, { title, paint, now }: Scene): string {
  const { counts, summary, stopping, startedAt, total } = run;
  const done = counts.passed + counts.failed + counts.skipped + counts.cancelled;
  const [word, color] = summary
    ? summary.ok ? ["PASSED", "green"] : counts.failed > 0 ? ["FAILED", "red"] : ["STOPPED", "yellow"]
    : stopping
    ? ["STOPPING", "yellow"]
    : ["RUNNING", "cyan"];
  const left: Span[] = [[` ${word} `, "inverse", "bold", color], [` ${title}`, "bold"]];
  const progress: Span = [
    `  ${grouped(done)}/${grouped(total)}  ${duration(summary?.durationMs ?? now - startedAt)} `,
  ];
  const phases = (Object.keys(LOOKS) as Phase[]).filter((phase) => phase !== "waiting" && counts[phase] > 0);
  const tally = (words: boolean) =>
    phases.map((phase): Span => {
      const [sign, style] = LOOKS[phase];
      return [`  ${sign} ${grouped(counts[phase])}${words ? ` ${phase}` : ""}`, style];
    });
  const fits = (room: number) => (right: Span[]) => widthOfAll(right) <= columns - room;
  const [long, short] = [[...tally(true), progress], [...tally(false), progress]];
  const right = [long].find(fits(widthOfAll(left))) ?? [short].find(fits(Math.min(widthOfAll(left), 24)));
  return spread(left, right ?? [progress], columns, paint);
}

function hasTime({ attempts, items, reused }: TaskReport): boolean {
  return attempts > 0 || (items !== undefined && !reused);
}

function timeOf({ phase, report, startedAt, earlierMs = 0 }: TaskModel, now: number): string {
  if (report?.reused) return report.reused === "cache" ? "cached" : "reused";
  if (report) return hasTime(report) ? duration(earlierMs + report.durationMs) : "";
  return phase === "running" && startedAt !== undefined ? duration(earlierMs + now - startedAt) : "";
}

/** A task's name in `room` columns. Under its owner it does without that one's name, and a map has its progress. */
function listedName(task: TaskModel, { outline, shorten }: View, room: number): string {
  const { label, owner, tally } = task;
  if (owner && !outline.search) return `  ${shorten(label.slice(owner.label.length).replace(/^:/, ""), room - 2)}`;
  if (!tally) return shorten(label, room);
  const [ended, { total, failed }] = [endedOf(tally), tally];
  const failures = failed > 0 ? ` ${LOOKS.failed[0]}${failed}` : "";
  const [exact, brief] = ended < total
    ? [` ${ended}/${total}`, ` ${Math.floor(100 * ended / total)}%`]
    : [` ${total}`, ""];
  const progress = (2 + widthOf(label + exact + failures) <= room ? exact : brief) + failures;
  const name = shorten(label, Math.max(room - 2 - progress.length, SHORTEST_MAP_NAME));
  return clip(`${outline.isOpen(task) ? "−" : "+"} ${name}${progress}`, room);
}

function listRow(task: TaskModel, view: View, { paint, now }: Scene): string {
  const [selected, { width }] = [task === view.task, view.list];
  const [sign, style] = LOOKS[task.phase];
  const time = width < TIMES_FROM ? " " : ` ${timeOf(task, now).padStart(6)} `;
  const room = width - (width < TIMES_FROM ? 5 : LIST_MARGINS);
  const name = listedName(task, view, room);
  const shown = task.phase === "running" ? SPINNER[Math.floor(now / 100) % SPINNER.length] : sign;
  const padded = ` ${name}${" ".repeat(Math.max(room - widthOf(name), 0))}`;
  if (selected) return `${paint(["bold"], "›")} ${paint([style], shown)}${paint(["inverse"], padded + time)}`;
  return `  ${paint([style], shown)}${paint(task.phase === "waiting" ? ["dim"] : [], padded)}${paint(["dim"], time)}`;
}

function parentsOf({ run: { dag, tasks }, task, shorten }: View): string {
  if (task.owner) return "";
  const selected = tasks.indexOf(task);
  const [first, end] = [dag.parents.offsets[selected], dag.parents.offsets[selected + 1]];
  const named = [...dag.parents.targets.subarray(first, Math.min(end, first + NAMED_PARENTS))];
  const more = end - first - named.length;
  return named.map((task) => shorten(tasks[task].label, PARENT_COLUMNS)).join(", ") +
    (more > 0 ? ` and ${grouped(more)} more` : "");
}

/** What follows a task's name and phase. */
function details(view: View): string {
  const { phase, report, worker, attempt, tally } = view.task;
  if (tally && !report) return `: ${describeTally(tally)}`;
  if (phase === "waiting") return parentsOf(view) && `, runs after ${parentsOf(view)}`;
  if (phase === "retrying") return `, try ${attempt} is next`;
  if (!report) return `${worker ? ` on ${worker}` : ""}${attempt > 1 ? `, try ${attempt}` : ""}`;
  return [
    report.fallback && " by its fallback",
    report.reused && (report.reused === "cache" ? " from the cache" : " in an earlier run"),
    hasTime(report) && !report.reason && ` in ${seconds(report.durationMs)}`,
    report.worker && !report.reason && ` on ${report.worker}`,
    report.attempts > 1 && ` after ${report.attempts} tries`,
    tally ? `: ${describeTally(tally)}` : report.reason && `: ${printable(report.reason)}`,
  ].filter(Boolean).join("");
}

/** The name of the selected task and where it stands, as rows. */
function heading(view: View): Span[][] {
  const { task: { label, phase }, text: { width }, hasNameRow, shorten } = view;
  const status: Span[] = [[phase, LOOKS[phase][1]], [details(view), "dim"]];
  if (hasNameRow) return [[[clipStart(label, width), "bold"]], status];
  return [[[`${shorten(label, Math.max(width - phase.length - 1, Math.ceil(width / 2)))} `, "bold"], ...status]];
}

/** The rows right of the divider. */
function pane(view: View, rows: readonly Row[], { paint, highlight }: Scene): string[] {
  const { task: { report }, text: { width }, tab } = view;
  if (view.showsHelp) return HELP.map(([keys, meaning]) => line([[keys.padEnd(10), "bold"], [meaning]], width, paint));
  const about = heading(view).map((spans) => line(spans, width, paint));
  if (rows.length > 0) {
    return [...about, ...rows.map(({ text, isError }) => isError ? paint(["red"], text) : highlight(text))];
  }
  const hint = tab === "output" && view.task.log ? ". Tab shows the log" : "";
  return [...about, line([[`No ${tab}${report ? "" : " yet"}${hint}`, "dim"]], width, paint)];
}

function topRule({ tab, pager, list, text, outline }: View, { paint }: Scene): string {
  const tabs = (["output", "log"] as const).map((name): Span =>
    name === tab ? [`[${name}]`, "bold", "cyan"] : [` ${name} `, "dim"]
  );
  const left: Span[] = [["┬ ", "dim"], ...tabs, [" "]];
  const mode: Span[] = [pager.following ? [" following ", "dim"] : [" paused ", "yellow"], ["─", "dim"]];
  const width = text.width + 2;
  const title: Span = outline.search ? [`/${printable(outline.search)} `, "bold", "cyan"] : ["tasks ", "dim"];
  return spread([["─ ", "dim"], title], [], list.width, paint, "─") +
    spread(left, widthOfAll([...left, ...mode]) <= width ? mode : [], width, paint, "─");
}

function bottomRule({ outline, selected, pager, list, text }: View, rows: readonly Row[], { paint }: Scene): string {
  const { dropped, end } = pager;
  const width = text.width + 2;
  const left: Span[] = [["┴", "dim"]];
  if (dropped > 0) left.push([` ${grouped(dropped)} ${dropped === 1 ? "line" : "lines"} dropped `, "yellow"]);
  const range = rows.length > 0
    ? ` ${grouped(rows[0].line + 1)}-${grouped(rows.at(-1)!.line + 1)}/${grouped(end)} ─`
    : "";
  const place: Span = [`─ ${grouped(selected + 1)}/${grouped(outline.rows.length)} `, "dim"];
  return spread([place], [], list.width, paint, "─") +
    spread(left, widthOfAll(left) + range.length <= width ? [[range, "dim"]] : [], width, paint, "─");
}

function footer(view: View, { paint, held, interrupted }: Scene): string {
  const { run, columns, message, tab, task, outline } = view;
  if (interrupted) return line([[" Stopping: nothing new starts. Press q to quit at once", "yellow"]], columns, paint);
  if (message) return line([[` ${message}`, "bold"]], columns, paint);
  const right: Span[] = held > 0
    ? [[` ${grouped(held)} ${held === 1 ? "message" : "messages"} on exit `, "yellow"]]
    : [];
  const hint = (keys: string, meaning: string): Span[] => [[` ${keys}`, "bold"], [` ${meaning} `, "dim"]];
  if (view.isTyping) {
    const typed: Span[] = [[` /${clipStart(printable(outline.search), columns - 4)}`, "bold"], ["▏"]];
    const hints = [...hint("enter", "done"), ...hint("esc", "cancel")];
    return spread(typed, widthOfAll([...typed, ...hints]) > columns ? [] : hints, columns, paint);
  }
  const always = [...hint("?", "keys"), ...hint("q", run.summary ? "quit" : "stop")];
  const map = task.owner ?? task;
  const hints = [
    hint("j/k", "task"),
    outline.search ? hint("esc", "all tasks") : hint("/", "search"),
    ...map.tally?.total ? [hint("enter", outline.isOpen(map) ? "close" : "open")] : [],
    ...run.counts.failed > 0 ? [hint("n", "failure")] : [],
    hint("tab", tab === "log" ? "output" : "log"),
    hint("t", "follow"),
    hint("y", "copy"),
    hint("h/l", "page"),
    hint("↑/↓", "line"),
  ];
  while (hints.length > 0 && widthOfAll([...hints.flat(), ...always, ...right]) > columns) hints.pop();
  return spread([...hints.flat(), ...always], widthOfAll([...always, ...right]) > columns ? [] : right, columns, paint);
}

/** The rows of the screen. It looks only at the tasks and lines that are on it. */
export function render(view: View, scene: Scene): string[] {
  const { run, columns, list } = view;
  if (columns < SMALLEST.columns || view.rows < SMALLEST.rows) {
    return [header(run, columns, scene), clip("Too small. q quits", columns)].slice(0, view.rows);
  }
  const isEmpty = view.outline.rows.length === 0;
  const rows = isEmpty ? [] : view.pager.rows(view.text);
  const right = isEmpty && !view.showsHelp ? [] : pane(view, rows, scene);
  const first = view.firstListed();
  // The divider is put in its column, so that it stays there if the terminal gives a name another width.
  const divider = `\x1b[${list.width + 1}G\x1b[K${scene.paint(["dim"], "│")} `;
  const body = Array.from({ length: list.height }, (_, row) => {
    const task = view.outline.rows[first + row];
    const none = row === 0 ? line([["  No name matches", "dim"]], list.width, scene.paint) : "";
    return (task ? listRow(task, view, scene) : none) + divider + (right[row] ?? "");
  });
  return [
    header(run, columns, scene),
    topRule(view, scene),
    ...body,
    bottomRule(view, rows, scene),
    footer(view, scene),
  ];
}
