// The loaders `csv`, `tsv` and `pandas_csv`: a table as a dataset with one array a column.
import { setOwn } from "../../../base/objects.ts";
import { didYouMean, preview, quote } from "../../../base/wording.ts";
import { DataError, type Dataset, type Variable } from "../../array/array.ts";
import type { Source } from "../../tree/nodes.ts";
import { type Body, footerError, readBody } from "./body.ts";
import { isMissing } from "./cells.ts";
import type { Column, Reading } from "./column.ts";
import { composed, readColumn } from "./column_values.ts";
import { lineAt, readTableText } from "./file.ts";
import { type Layout, layoutOf } from "./header.ts";
import { plainNumber } from "./numbers.ts";
import { type ByColumn, type ColumnKey, type TableOptions, tableOptions } from "./options.ts";
import { NONE, type Sheet } from "./rows.ts";
import { openSheet } from "./separator.ts";

/** The names that the file or the options give, with an empty one for each column that has none. */
function givenNames({ names: written }: Layout, { names, usecols }: TableOptions): readonly string[] {
  if (!names) return written.map(composed);
  // As in pandas, they may name just the columns that are used.
  if (usecols?.length === names.length && names.length < written.length && usecols.every(Number.isInteger)) {
    const used = (usecols as number[]).toSorted((a, b) => a - b);
    return written.map((_, position) => names[used.indexOf(position)] ?? "");
  }
  return names;
}

/** Names that all differ, made as pandas makes them. */
function distinctNames(given: readonly string[], hasHeader: boolean): string[] {
  const taken = new Set(given);
  const counts = new Map<string, number>();
  return given.map((written, position) => {
    const base = written || (hasHeader ? `Unnamed: ${position}` : `${position}`);
    let [name, count] = [base, counts.get(base) ?? 0];
    if (count > 0 || !written) { while (taken.has(name)) name = `${base}.${count++ || count++}`; }
    counts.set(base, count || 1);
    taken.add(name);
    return name;
  });
}

function positionOf(key: ColumnKey, names: readonly string[], option: string): number {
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

/** Reads the columns at `used`. One whose style is open follows the others. */
function readColumns(
  sheet: Sheet,
  body: Body,
  names: readonly string[],
  used: readonly number[],
  index: number | undefined,
  options: TableOptions,
): Reading[] {
  const { parse_dates: dates, date_format: formats } = options;
  const dtypeAt = settingsOf(options.dtype, names, "dtype");
  const missingAt = settingsOf(options.na_values, names, "na_values");
  const formatAt = settingsOf(formats, names, "date_format");
  const dated = typeof dates === "object"
    ? dates.map((key) => positionOf(key, used.map((at) => names[at]), "parse_dates")).map((at) => used[at])
    : undefined;
  const results = used.map((position) => {
    const missing = missingAt(position) ?? [];
    const cells = body.cellsAt(position);
    const hasOwnFormat = formats && "each" in formats && formatAt(position) !== undefined;
    const isDated = hasOwnFormat || dated?.includes(position) ||
      (dates === true && position === index && options.index_col !== undefined);
    const column: Column = {
      name: names[position],
      cells: missing.length > 0 ? cells.map((cell) => missing.includes(cell) ? "" : cell) : cells,
      dtype: dtypeAt(position),
      hasDates: isDated || (dates === false ? false : undefined),
      dateFormat: isDated || !dated ? formatAt(position) : undefined,
      isMissing: options.keep_default_na === false ? (cell) => cell === "" : isMissing,
      lineOf: (row) => lineAt(sheet.text, body.offsets[row]),
    };
    const numbers = missing.map((cell) => plainNumber(cell, ".")).filter((value) => value !== undefined);
    return readColumn(column, options, numbers, [",", " ", NONE].includes(sheet.sep));
  });
  const shown = results.flatMap((result) => "shows" in result && result.shows ? [result.shows] : []);
  return results.map((result) => "settle" in result ? result.settle(shown) : result);
}

/** A last row that has no label, and whose numbers are the sums of those above, is hardly a measurement. */
function checkNoSums(sheet: Sheet, { offsets }: Body, readings: readonly Reading[]): void {
  const last = offsets.length - 1;
  const isEmpty = ({ data }: Reading, row: number) => data[row] === "" || Number.isNaN(data[row]);
  if (last < 2 || readings.length < 2 || !isEmpty(readings[0], last) || isEmpty(readings[0], last - 1)) return;
  const isSum = ({ data, calendar }: Reading) => {
    if (calendar || !(data instanceof Float64Array) || data[last] === 0) return false;
    const sum = data.subarray(0, last).reduce((total, value) => total + (value || 0), 0);
    return Math.abs(sum - data[last]) <= 1e-6 * Math.abs(sum);
  };
  if (readings.some(isSum)) throw footerError(sheet, { offset: offsets[last] }, "has the sums of the rows above it");
}

/**
 * Reads a table, however it was saved.
 *
 * @throws {DataError} with the line and the option that settles it, where the file can be read in several ways.
 */
export function read({ file, loader, options: written }: Source): Dataset {
  const options = tableOptions(written);
  const sheet = openSheet(readTableText(file, options.encoding), loader, options);
  const layout = layoutOf(sheet, options);
  const given = givenNames(layout, options);
  const names = distinctNames(given, layout.header !== undefined);
  const chosen = options.usecols && new Set(options.usecols.map((key) => positionOf(key, names, "usecols")));
  const wanted = [...names.keys()].filter((position) => chosen?.has(position) ?? true);
  const body = readBody(sheet, layout, given, wanted, options);

  // Separators around a table make columns that have neither a name nor a value.
  const isPadding = (position: number) =>
    !chosen && !given[position] && (layout.header || position === names.length - 1) &&
    !body.cellsAt(position).some(Boolean);
  const used = wanted.filter((position) => !isPadding(position));
  const { index_col: key } = options;
  // Pandas and R write their index first, without a name.
  const implied = used.find((position) => names[position] === "index") ??
    (key !== false && layout.header && !chosen && used.length > 1 && !given[used[0]] ? used[0] : undefined);
  const index = key === undefined || key === false
    ? implied
    : used[positionOf(key, used.map((at) => names[at]), "index_col")];
  const readings = readColumns(sheet, body, names, used, index, options);
  if (options.skipfooter === undefined && options.nrows === undefined) checkNoSums(sheet, body, readings);

  const isNamed = index !== undefined && (given[index] || !layout.header || index !== implied);
  const dim = isNamed ? names[index] : "index";
  const along = { dims: [dim], shape: [body.offsets.length] };
  const variables: Record<string, Variable> = {};
  let labels: Variable | undefined;
  readings.forEach(({ data, attrs, calendar }, at) => {
    const variable = { ...along, data, attrs, ...calendar && { calendar } };
    if (used[at] === index) labels = variable;
    else setOwn(variables, names[used[at]], variable);
  });
  labels ??= { ...along, data: new Float64Array(body.offsets.length).map((_, row) => row), attrs: {} };
  return { kind: "Dataset", variables, coords: { [dim]: labels }, attrs: {} };
}
