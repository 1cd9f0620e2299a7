// Reading the columns of a table one by one, each with the options that hold for it.
import { didYouMean, preview, quote } from "../../../base/wording.ts";
import { DataError } from "../../array/array.ts";
import { type CellGrid, Cells } from "./cell_grid.ts";
import { isMissing } from "./cell_kinds.ts";
import type { Column, Doubt, Reading, Style } from "./column.ts";
import { composed, readColumn, readText } from "./column_values.ts";
import { lineFinder } from "./file.ts";
import { plainNumber } from "./numbers.ts";
import type { ByColumn, ColumnKey, TableOptions } from "./options.ts";
import { NONE } from "./rows.ts";

/** The position of the column that an option names. */
export function positionOf(key: ColumnKey, names: readonly string[], option: string): number {
  const named = names.indexOf(composed(String(key).trim()));
  if (typeof key === "number" && key < names.length) return key;
  if (named >= 0) return named;
  const hint = didYouMean(String(key), names) || `, only ${preview(names.join(", "))}`;
  throw new DataError(
    `The option ${quote(option)} names the column ${preview(key)}, but there is no such column${hint}`,
  );
}

/** What an option sets for the column at each position. */
function settingsOf<T>(setting: ByColumn<T> | undefined, names: readonly string[], option: string) {
  if (!setting || "all" in setting) return (): T | undefined => setting?.all;
  // YAML and JSON make text of a position that is a key.
  const keyOf = (key: string) => /^\d+$/.test(key) && !names.includes(key) ? +key : key;
  const each = new Map([...setting.each].map(([key, value]) => [positionOf(keyOf(key), names, option), value]));
  return (position: number): T | undefined => each.get(position);
}

/**
 * Gives the values of each column at `used`. One whose style is open follows the others. One that cannot be read
 * as what most of its cells are is text, with the reason as `encoding.fault`, unless an option gives its type.
 */
export function columnReader(
  grid: CellGrid,
  names: readonly string[],
  used: readonly number[],
  index: number | undefined,
  options: TableOptions,
): (position: number) => Reading {
  const { parse_dates: dates, date_format: formats } = options;
  const { text, sep, quote: quoteMark } = grid.sheet;
  const dtypeAt = settingsOf(options.dtype, names, "dtype");
  const missingAt = settingsOf(options.na_values, names, "na_values");
  const formatAt = settingsOf(formats, names, "date_format");
  const usedNames = used.map((at) => names[at]);
  const dated = typeof dates === "object"
    ? dates.map((key) => used[positionOf(key, usedNames, "parse_dates")])
    : undefined;
  const lineAt = lineFinder(text);
  const marks = {
    favoursPoint: [",", " ", NONE].includes(sep),
    listsWithCommas: sep === "," || (sep === NONE && text.includes(quoteMark, grid.offsetOf(0))),
  };
  const columnAt = (position: number): Column => {
    const hasOwnFormat = formats && "each" in formats && formatAt(position) !== undefined;
    const isDated = hasOwnFormat || dated?.includes(position) ||
      (dates === true && position === index && options.index_col !== undefined);
    return {
      name: names[position],
      cells: new Cells(grid, position, missingAt(position)),
      dtype: dtypeAt(position),
      hasDates: isDated || (dates === false ? false : undefined),
      dateFormat: isDated || !dated ? formatAt(position) : undefined,
      isMissing: options.keep_default_na === false ? (cell) => cell === "" : isMissing,
      lineOf: (row) => lineAt(grid.offsetOf(row)),
    };
  };

  const results = new Map<number, Reading | Doubt | DataError>();
  const resultAt = (position: number) => {
    if (!results.has(position)) {
      const numbers = missingAt(position)?.flatMap((cell) => plainNumber(cell, ".") ?? []) ?? [];
      results.set(position, orFault(() => readColumn(columnAt(position), options, numbers, marks)));
    }
    return results.get(position)!;
  };
  let styles: Style[] | undefined;
  const shown = () => {
    const all = () => used.map(resultAt).flatMap((result) => "shows" in result && result.shows ? [result.shows] : []);
    return styles ??= [...new Map(all().map((style) => [JSON.stringify(style), style])).values()];
  };
  return (position) => {
    const first = resultAt(position);
    const result = "settle" in first ? orFault(() => first.settle(shown())) : first;
    if (!(result instanceof DataError)) return result;
    const column = columnAt(position);
    if (column.dtype || column.hasDates) throw result;
    return { ...readText(column), encoding: { fault: result.message } };
  };
}

/** What `action` gives, or what it finds wrong with the data. */
export function orFault<T>(action: () => T): T | DataError {
  try {
    return action();
  } catch (error) {
    if (error instanceof DataError) return error;
    throw error;
  }
}
