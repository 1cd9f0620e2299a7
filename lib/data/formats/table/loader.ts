// The loaders `csv`, `tsv` and `pandas_csv`: a table as a dataset with one array a column.
import { shownPath } from "../../../base/files/path_names.ts";
import { setOwn } from "../../../base/objects.ts";
import { plural, quote } from "../../../base/wording.ts";
import { DataError, type Dataset, labelled, type Variable } from "../../array/array.ts";
import type { Source } from "../../tree/nodes.ts";
import { stampOf } from "../../tree/sources.ts";
import type { Parts } from "../format_module.ts";
import { footerError, readBody } from "./body.ts";
import { type CellGrid, Cells } from "./cell_grid.ts";
import { isMissing } from "./cell_kinds.ts";
import type { Reading } from "./column.ts";
import { columnReader, orFault, positionOf } from "./column_reader.ts";
import { composed } from "./column_values.ts";
import { readTableText } from "./file.ts";
import { type Layout, layoutOf } from "./header.ts";
import { type TableOptions, tableOptions } from "./options.ts";
import { openSheet } from "./separator.ts";

/** A table whose rows are found. A column is read when it is asked for. */
interface Table extends Parts {
  whole(): Dataset;
}

const MOST_WARNINGS = 5;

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

/** A last row that has no label, and whose numbers are the sums of those above, is hardly a measurement. */
function checkNoSums(grid: CellGrid, used: readonly number[], readingAt: (position: number) => Reading): void {
  const last = grid.rows - 1;
  if (last < 2 || used.length < 2) return;
  const labels = new Cells(grid, used[0]);
  if (!isMissing(labels.at(last)) || isMissing(labels.at(last - 1))) return;
  const isSum = (position: number) => {
    const reading = orFault(() => readingAt(position));
    if (reading instanceof DataError) return false;
    const { data, calendar } = reading;
    if (calendar || !(data instanceof Float64Array) || data[last] === 0) return false;
    const sum = data.subarray(0, last).reduce((total, value) => total + (value || 0), 0);
    return Math.abs(sum - data[last]) <= 1e-6 * Math.abs(sum);
  };
  if (used.some(isSum)) {
    throw footerError(grid.sheet, { offset: grid.offsetOf(last) }, "has the sums of the rows above it");
  }
}

/** The columns of each source that have had their warning. */
const warned = new WeakMap<Source, Set<string>>();

function warnOfText(source: Source, variables: readonly Variable[]): void {
  const said = warned.get(source) ?? warned.set(source, new Set()).get(source)!;
  const faults = variables.flatMap(({ encoding }) => encoding?.fault as string ?? [])
    .filter((fault) => said.size < said.add(fault).size);
  for (const fault of faults.slice(0, MOST_WARNINGS)) console.warn(`warning: ${fault}`);
  if (faults.length <= MOST_WARNINGS) return;
  const rest = plural(faults.length - MOST_WARNINGS, "more column");
  console.warn(`warning: The same goes for ${rest} of ${quote(shownPath(source.file))}`);
}

function openTable(source: Source): Table {
  const options = tableOptions(source.options);
  const sheet = openSheet(readTableText(source.file, options.encoding), source.loader, options);
  const layout = layoutOf(sheet, options);
  const given = givenNames(layout, options);
  const names = distinctNames(given, layout.header !== undefined);
  const chosen = options.usecols && new Set(options.usecols.map((key) => positionOf(key, names, "usecols")));
  const grid = readBody(sheet, layout, given, options);

  // Separators around a table make columns that have neither a name nor a value.
  const isPadding = (position: number) =>
    !given[position] && (layout.header || position === names.length - 1) && new Cells(grid, position).find(Boolean) < 0;
  const used = [...names.keys()].filter((position) => chosen?.has(position) ?? !isPadding(position));
  const { index_col: key } = options;
  // Pandas and R write their index first, without a name.
  const implied = used.find((position) => names[position] === "index") ??
    (key !== false && layout.header && !chosen && used.length > 1 && !given[used[0]] ? used[0] : undefined);
  const index = key === undefined || key === false
    ? implied
    : used[positionOf(key, used.map((at) => names[at]), "index_col")];
  const readingAt = columnReader(grid, names, used, index, options);
  if (options.skipfooter === undefined && options.nrows === undefined) checkNoSums(grid, used, readingAt);

  const isNamed = index !== undefined && (given[index] || !layout.header || index !== implied);
  const dim = isNamed ? names[index] : "index";
  const along = { dims: [dim], shape: [grid.rows] };
  const variableAt = (position: number): Variable => {
    const { data, attrs, calendar, encoding } = readingAt(position);
    const fault = encoding && `A column of ${quote(shownPath(source.file))} is read as text. ${encoding.fault}`;
    return { ...along, data, attrs, ...calendar && { calendar }, ...fault && { encoding: { fault } } };
  };
  const labels = index === undefined ? { ...along, data: countTo(grid.rows), attrs: {} } : variableAt(index);
  const positions = new Map(used.filter((at) => at !== index).map((at) => [names[at], at]));
  return {
    keys: () => [...positions.keys(), dim],
    has: (name) => name === dim || positions.has(name),
    get(name) {
      const variable = name === dim ? labels : variableAt(positions.get(name)!);
      warnOfText(source, [labels, variable]);
      return labelled(variable, { [dim]: labels }, name);
    },
    whole() {
      const variables: Record<string, Variable> = {};
      for (const [name, position] of positions) setOwn(variables, name, variableAt(position));
      warnOfText(source, [labels, ...Object.values(variables)]);
      return { kind: "Dataset", variables, coords: { [dim]: labels }, attrs: {} };
    },
  };
}

function countTo(length: number): Float64Array {
  const counts = new Float64Array(length);
  for (let row = 0; row < length; row++) counts[row] = row;
  return counts;
}

/** The table that was opened last, for as long as its source is in use. */
let latest = new WeakMap<Source, { readonly stamp: string; readonly table: Table | DataError }>();

/**
 * Opens a table, however it was saved.
 *
 * @throws {DataError} with the line and the option that settles it, where its rows can be read in several ways.
 */
export function parts(source: Source): Table {
  const stamp = stampOf(source.file);
  if (latest.get(source)?.stamp !== stamp) {
    latest = new WeakMap();
    latest.set(source, { stamp, table: orFault(() => openTable(source)) });
  }
  const { table } = latest.get(source)!;
  if (table instanceof DataError) throw table;
  return table;
}

/** All columns of a table. */
export function read(source: Source): Dataset {
  return parts(source).whole();
}
