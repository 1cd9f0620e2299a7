import stringWidth from "string-width";
import { printable } from "../../base/wording.ts";
import { commonStart } from "../run_view.ts";
import { fitting, shorten, shortener } from "../short_names.ts";

/** A label may always be this many columns of a monospaced font wide. */
const MOST_COLUMNS = 28;

/** Text for a drawing, with its width in columns. */
export interface Label {
  readonly text: string;
  readonly columns: number;
}

/** What the names of a block begin with, in whole words and without a number that they count in. */
function stemOf(names: readonly string[]): string {
  const start = commonStart(names).slice(0, 500).toWellFormed();
  const isCut = names.some((name) => /^\p{L}/u.test(name.slice(start.length, start.length + 2)));
  const words = isCut ? start.replace(/[\p{L}\p{M}]*$/u, "") : start;
  return words.replace(/[^\p{L}\p{M}]*(?:(?<!\p{L})ID\d*)?$/u, "") || "tasks";
}

/** The second line of a task's box, for printable text. */
export function captionOf(text: string): Label {
  const first = fitting([...text.slice(0, 200)], MOST_COLUMNS).join("");
  const shown = first === text ? text : `${first}…`;
  return { text: shown, columns: stringWidth(shown) };
}

const labelWith = (text: string): Label => ({ text, columns: stringWidth(text) });

/** Makes a function that gives the label of each task of a graph with these names. */
export function taskLabels(names: readonly string[]): (name: string) => Label {
  const short = shortener(names.map(printable));
  return (name) => labelWith(short(printable(name), MOST_COLUMNS));
}

/** The label of a block with the tasks of these names, which has `room` columns without growing. */
export function blockLabel(names: readonly string[], room: number): Label {
  return labelWith(`${shorten(printable(stemOf(names)), Math.max(room - 6, MOST_COLUMNS))} ×${names.length}`);
}
