// Choosing what a column holds, and reading it as that.
import { commonKind, type Kind, kindOf, truthOf } from "./cell_kinds.ts";
import { cellError, type Column, type Doubt, type Reading, strayError } from "./column.ts";
import { asDtype, holds } from "./column_type.ts";
import { impliedFormat, readDates } from "./date_column.ts";
import { type Marks, readNumbers } from "./number_column.ts";
import { amountOf } from "./numbers.ts";
import type { TableOptions } from "./options.ts";

const SAMPLE = 200;

/** One spelling for an accent, which macOS stores apart from its letter. */
export function composed(text: string): string {
  return /[\u0300-\u036f\u1100-\u11ff\u3099\u309a]/.test(text) ? text.normalize() : text;
}

/** The cells as they are written. */
export function readText({ cells }: Column): Reading {
  const data = new Array<string>(cells.length);
  // Exports write ="007" so that a spreadsheet keeps the zeros.
  const textOf = (cell: string) => composed(cell[0] === "=" ? cell.replace(/^="([^"]*)"$/, "$1") : cell);
  cells.each(textOf, (text, row) => data[row] = text);
  return { data, attrs: {} };
}

function truthIn({ true_values, false_values }: TableOptions, cell: string): number | undefined {
  return true_values?.includes(cell) ? 1 : false_values?.includes(cell) ? 0 : truthOf(cell);
}

/** With a missing value they are numbers, since only those have NaN. */
function readBooleans(column: Column, options: TableOptions): Reading {
  const data = new Float64Array(column.cells.length).map((_, row) => {
    const cell = column.cells.at(row);
    const truth = truthIn(options, cell) ?? (column.dtype && /^[01]$/.test(cell) ? +cell : undefined);
    if (truth !== undefined || column.isMissing(cell)) return truth ?? NaN;
    throw strayError(column, row, "true or false, nor in `true_values` or `false_values`");
  });
  return { data: column.dtype || data.some(Number.isNaN) ? data : new Uint8ClampedArray(data), attrs: {} };
}

/** By cells from all over the column, so that its start does not decide. */
function kindOfColumn({ cells, isMissing, dateFormat }: Column, options: TableOptions): Kind {
  const step = Math.max(1, Math.floor(cells.length / SAMPLE));
  const mayBeOther = dateFormat || options.true_values || options.false_values;
  const rows: number[] = [];
  let plain = 0;
  for (let row = 0; row < cells.length; row++) {
    if (!mayBeOther && !Number.isNaN(cells.numberAt(row, "."))) plain++;
    else if (isMissing(cells.at(row))) continue;
    rows.push(row);
    row += step - 1;
  }
  if (plain > 0 && 2 * plain >= rows.length) return "number";
  const sample = rows.map((row) => cells.at(row));
  const kindIn = (cell: string): Kind => {
    if (dateFormat?.(cell)) return "date";
    if (truthIn(options, cell) !== undefined) return "boolean";
    if (options.thousands && amountOf(cell, options.decimal ?? ".", options.thousands)) return "number";
    const found = kindOf(cell);
    return found === "missing" ? "text" : found;
  };
  const kind = commonKind(sample.map(kindIn));
  // However often a "-" or a "#DIV/0!" stands for a missing value, it does not make a column text.
  return kind === "text" ? commonKind([...new Set(sample)].map(kindIn)) : kind;
}

/** Applies `dtype`, and the numbers among `na_values` however a cell spells them. */
function finished(column: Column, reading: Reading, missing: readonly number[]): Reading {
  const { dtype, cells } = column;
  let data = reading.data as Float64Array;
  if (missing.length > 0) data = data.map((value) => missing.includes(value) ? NaN : value);
  if (!dtype || dtype === "str" || dtype === "float64") return { ...reading, data };
  const row = data.findIndex((value, at) => !holds(dtype, value, cells.at(at)));
  if (row < 0) return { ...reading, data: asDtype(data, dtype) };
  throw cellError(column, row, `which cannot be held exactly as ${dtype}. Set its \`dtype\` to float or str`);
}

/**
 * The values of a column: numbers, dates or booleans if most of its cells are, and otherwise text.
 *
 * @throws {DataError} at a cell that is not what most are.
 */
export function readColumn(
  column: Column,
  options: TableOptions,
  missing: readonly number[],
  marks: Marks,
): Reading | Doubt {
  const { dtype, hasDates, dateFormat } = column;
  if (dtype === "str" && !hasDates) return readText(column);
  const kind = dtype === "bool" ? "boolean" : dtype ? "number" : kindOfColumn(column, options);
  if (hasDates ?? !dtype) {
    const format = dateFormat ? undefined : impliedFormat(column);
    if (hasDates || format || kind === "date") {
      const fits = hasDates || (dateFormat && column.cells.find(dateFormat) >= 0);
      return readDates(column, format ?? (fits ? dateFormat : undefined), options.dayfirst);
    }
  }
  if (kind === "text" || kind === "date") return readText(column);
  if (kind === "boolean") return finished(column, readBooleans(column, options), []);
  const numbers = readNumbers(column, options, marks);
  if (!numbers) return readText(column);
  if (!("settle" in numbers)) return finished(column, numbers, missing);
  return { settle: (shown) => finished(column, numbers.settle(shown), missing) };
}
