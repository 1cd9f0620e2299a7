import { printable } from "../../base/wording.ts";
import type { Dag } from "../../engine/graph/dag.ts";
import type { Paint } from "./style.ts";

/** One long name does not push all descriptions aside. */
const WIDEST_COLUMN = 32;

/** Rows of a name and what is said of it, with the second column aligned. */
export function namedRows(rows: readonly (readonly [name: string, text: string])[], paint: Paint): string[] {
  const names = rows.map(([name]) => printable(name));
  const width = names.reduce((most, { length }) => length > WIDEST_COLUMN ? most : Math.max(most, length), 0);
  return rows.map(([, text], row) =>
    paint(["bold"], names[row]) + (text && " ".repeat(Math.max(0, width - names[row].length) + 2) + text)
  );
}

/** A line for each task: its name, its description and its tags. */
export function taskListing({ names, settings }: Dag, paint: Paint): string {
  const rows = settings.map(({ description = "", tags }, task) => {
    const labels = tags.length > 0 ? paint(["dim"], `[${tags.map(printable).join(", ")}]`) : "";
    return [
      names[task],
      [printable(description.trim().replace(/\s+/g, " ")), labels].filter(Boolean).join(" "),
    ] as const;
  });
  return namedRows(rows, paint).join("\n");
}
