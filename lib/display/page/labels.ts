import stringWidth from "string-width";
import { printable } from "../../base/wording.ts";
import { commonStart } from "../run_view.ts";

/** A label may always be this many columns of a monospaced font wide. */
const MOST_COLUMNS = 28;

/** Text for a drawing, with its width in columns. */
export interface Label {
  readonly text: string;
  readonly columns: number;
}

/** As many of `graphemes` as fit into `columns`. */
function fitting(graphemes: string[], columns: number): string[] {
  let used = 0;
  return graphemes.filter((grapheme) => (used += stringWidth(grapheme)) <= columns);
}

/** A long name loses its namespaces, and then its middle. */
function shorten(text: string, columns: number): string {
  if (text.length < 400 && stringWidth(text) <= columns) return text;
  const own = /[./:\\]([^./:\\]{8,})$/.exec(text.slice(-400))?.[1];
  if (own && stringWidth(own) < columns) return `…${own}`;
  const split = (part: string) => [...new Intl.Segmenter().segment(part)].map(({ segment }) => segment);
  const head = fitting(split((own ?? text).slice(0, 200)), Math.floor(0.4 * columns));
  return `${head.join("")}…${
    fitting(split(text.slice(-200)).reverse(), Math.ceil(0.6 * columns) - 1).reverse().join("")
  }`;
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

/** The label of a block with the tasks of these names, which has `room` columns without growing. */
export function labelOf(names: readonly string[], room: number): Label {
  const text = names.length === 1
    ? shorten(printable(names[0]), MOST_COLUMNS)
    : `${shorten(printable(stemOf(names)), Math.max(room - 6, MOST_COLUMNS))} ×${names.length}`;
  return { text, columns: stringWidth(text) };
}
