import { forecast } from "../api/forecast.ts";
import { wantsColor } from "../base/runtime/stdio.ts";
import { mask } from "../base/secrets/mask.ts";
import { printable } from "../base/wording.ts";
import { toJson } from "../display/console/json.ts";
import { painter } from "../display/console/style.ts";
import { namedRows } from "../display/console/task_listing.ts";
import { harmless } from "../display/console/terminal_text.ts";
import { ShownNames } from "../display/secrets/shown_names.ts";
import type { Forecast } from "../engine/store/dry_run.ts";
import type { Display } from "./display.ts";
import type { Invocation } from "./invocation.ts";

/** Of the items of a map that are not reused, this many get a line. */
const ITEMS_SHOWN = 10;

const COLORS = { run: "yellow", reuse: "green", skip: "dim", depends: "cyan" };

/** With the names that the run would show. */
function masked(forecasts: readonly Forecast[]): Forecast[] {
  const names = new ShownNames();
  for (const { name, map } of forecasts) if (map === undefined) names.addFixed([name]);
  for (const { name, map } of forecasts) if (map !== undefined) names.addGrown([name], map);
  return forecasts.map((row) => ({
    ...row,
    name: names.of(row.name),
    reason: mask(row.reason),
    ...row.map !== undefined && { map: names.of(row.map) },
  }));
}

function table(forecasts: readonly Forecast[]): string {
  const paint = painter(wantsColor("stdout"));
  const items = Map.groupBy(forecasts.filter(({ action }) => action !== "reuse"), ({ map }) => map);
  const own = forecasts.filter(({ map }) => map === undefined);
  const rows = own.flatMap((row) => [row, ...items.get(row.name)?.slice(0, ITEMS_SHOWN) ?? []]);
  const texts = namedRows(
    rows.map(({ name, map, reason }) => [map === undefined ? name : `  ${name}`, printable(reason)]),
    paint,
  );
  const count = (action: Forecast["action"]) => own.filter((row) => row.action === action).length;
  const counts = [
    `${count("run")} to run`,
    `${count("reuse")} to reuse`,
    ...count("skip") > 0 ? [`${count("skip")} to skip`] : [],
    ...count("depends") > 0 ? [`${count("depends")} undecided`] : [],
  ];
  const lines = rows.map(({ action }, row) => `${paint([COLORS[action]], action.padEnd(7))}  ${texts[row]}`);
  return [...lines, `==== ${counts.join(", ")} ====`].join("\n");
}

/** Prints what an invocation would do with each task, and why. */
export async function printDryRun(invocation: Invocation, display: Display): Promise<void> {
  const tell = (message: string) => display.print(harmless(mask(message)));
  const tasks = masked(await forecast(invocation, { warn: display.warn, tell }));
  display.answer(invocation.flags.json ? harmless(toJson({ tasks })) : table(tasks));
}
