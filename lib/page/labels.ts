import stringWidth from "string-width";
import { printable } from "../graph/wording.ts";
import { commonStart } from "../report/run_view.ts";

/** A label may always be this many columns of a monospaced font wide. */
const MOST_COLUMNS = 28;

/** Text for a drawing, with its width in columns. */
export interface Label {
  readonly text: string;
  readonly columns: number;
}

/** Long names tend to differ at their end, so they lose their start: up to a separator, if there is one. */
function shorten(text: string, columns: number): string {
  if (text.length < 200 && stringWidth(text) <= columns) return text;
  const graphemes = [...new Intl.Segmenter().segment(text.slice(-200))].map(({ segment }) => segment);
  let tail = "";
  while (graphemes.length > 0 && stringWidth(graphemes.at(-1) + tail) < columns) tail = graphemes.pop() + tail;
  return `…${/^.*?[./:\\_ -](.{12,})$/su.exec(graphemes.at(-1) + tail)?.[1] ?? tail}`;
}

/** What the names of a block begin with, in whole words and without a number that they count in. */
function stemOf(names: readonly string[]): string {
  const start = commonStart(names).slice(0, 500).toWellFormed();
  const isCut = names.some((name) => /^\p{L}/u.test(name.slice(start.length, start.length + 2)));
  const words = isCut ? start.replace(/[\p{L}\p{M}]*$/u, "") : start;
  return words.replace(/[^\p{L}\p{M}]*(?:(?<!\p{L})ID\d*)?$/u, "") || "tasks";
}

/** The label of a block with the tasks of these names, which has `room` columns without growing. */
export function labelOf(names: readonly string[], room: number): Label {
  const text = names.length === 1
    ? shorten(printable(names[0]), MOST_COLUMNS)
    : `${shorten(printable(stemOf(names)), Math.max(room - 6, MOST_COLUMNS))} ×${names.length}`;
  return { text, columns: stringWidth(text) };
}
