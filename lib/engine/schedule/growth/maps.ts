import { plural, preview, quote } from "../../../base/wording.ts";
import { fillArguments, scanArguments } from "../../define/arguments.ts";
import { declarationOf } from "../../define/declaration.ts";
import type { Group, GrowingPlan } from "../../define/growing_plan.ts";
import { indexIn } from "../../define/plan.ts";
import { taskError } from "../../execute/task_error.ts";
import { ListValue } from "../../values/list_value.ts";
import { copyOf } from "../../values/value.ts";
import type { Results } from "../results.ts";
import type { TaskReport } from "../summary.ts";

/** Each item is a task, which takes about a kilobyte. */
const MOST_ITEMS = 1_000_000;

const LONGEST_LABEL = 200;
const NAMES_SHOWN = 5;

/** The name of the errors that a map has of its own. */
const MAP_ERROR = "MapError";

function mapError(message: string): Error {
  return Object.assign(new Error(message), { name: MAP_ERROR });
}

/** What an item has in the brackets of its name. */
function labelOf(item: unknown, position: number): string {
  if (typeof item !== "string") return String(typeof item === "number" || typeof item === "bigint" ? item : position);
  if (item.length <= LONGEST_LABEL) return item;
  return `${item.slice(0, LONGEST_LABEL / 2)}…${item.slice(1 - LONGEST_LABEL / 2)}`.toWellFormed();
}

function checkList(list: unknown, map: string, giver: string | undefined): readonly unknown[] {
  const origin = giver === undefined ? "it was given" : `task ${quote(giver)} gave`;
  if (!Array.isArray(list)) {
    throw mapError(`The list of ${quote(map)} must be an array, but ${origin} ${preview(list)}`);
  }
  if (list.length <= MOST_ITEMS) return list;
  const [count, most] = [list.length, MOST_ITEMS].map((number) => number.toLocaleString("en-US"));
  throw mapError(`A map takes at most ${most} items, but ${origin} ${count}. Put several into each item`);
}

/**
 * Adds the items of a map whose parents have finished.
 *
 * @throws {Error} if its list is none, or too long.
 */
export function addItems(graph: GrowingPlan, results: Results, map: number): Group {
  const { plan, names } = graph;
  const { args } = graph.tasks[map];
  const { item: planned, list, source } = graph.tasks[map].map!;
  const followed = source === undefined ? undefined : graph.itemsOf(source);
  if (followed) return graph.addReader(map, followed);

  const giver = list && names[indexIn(plan, list)];
  const given = list ? results.inputOf(map, list) : args!.values[0];
  if (list?.isCommand && typeof given === "string") {
    throw mapError(
      `The list of ${quote(names[map])} must be an array, but task ${quote(giver!)} gave ${preview(given)}. ` +
        "For its lines, put a task with the function .splitlines between the two",
    );
  }
  const items = checkList(given instanceof ListValue ? given.items : list ? copyOf(given) : given, names[map], giver);
  let values = Array.from(items);
  let parents: number[][] | undefined;
  if (args!.holders.includes(items as unknown[])) {
    const scans = values.map((item) => scanArguments([item]));
    parents = scans.map(({ inputs }) => inputs.map((input) => indexIn(plan, input)));
    values = scans.map((scan) => {
      const take = declarationOf(scan.values[0]) ? (value: unknown) => value : copyOf;
      return fillArguments(scan, (input) => take(results.inputOf(map, input)))[0];
    });
  } else if (values.some(declarationOf)) {
    throw mapError(`Task ${quote(giver!)} gave tasks as the list of ${quote(names[map])}. Let it give their arguments`);
  }
  const labelled = values.map((item, position) => `${names[map]}[${labelOf(item, position)}]`);
  return graph.add({ role: "items", owner: map, planned, names: labelled, values, parents });
}

/** How a map has ended whose items all have: like the worst of them. */
export function mapReport(
  { names }: GrowingPlan,
  { first, end }: Group,
  reports: readonly (TaskReport | undefined)[],
): Pick<TaskReport, "status" | "items" | "error" | "reason"> {
  const items = end - first;
  const others = { failed: [] as number[], cancelled: [] as number[], skipped: [] as number[] };
  for (let item = first; item < end; item++) {
    const { status } = reports[item]!;
    if (status !== "passed") others[status].push(item);
  }
  const { failed, cancelled, skipped } = others;
  const tell = (some: number[], what: string) =>
    `${some.length} of ${plural(items, "item")} ${what}: ` +
    some.slice(0, NAMES_SHOWN).map((item) => quote(names[item])).join(", ") + (some.length > NAMES_SHOWN ? ", …" : "");
  if (failed.length > 0) return { status: "failed", items, error: taskError(MAP_ERROR, tell(failed, "failed")) };
  if (cancelled.length > 0) return { status: "cancelled", items, reason: reports[cancelled[0]]!.reason };
  if (skipped.length === 0) return { status: "passed", items };
  return { status: "skipped", items, reason: tell(skipped, skipped.length === 1 ? "was skipped" : "were skipped") };
}
