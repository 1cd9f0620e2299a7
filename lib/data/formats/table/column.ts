// What the readers of a column are given, and what they give back.
import { preview, quote } from "../../../base/wording.ts";
import type { Variable } from "../../array/array.ts";
import type { Cells } from "./cell_grid.ts";
import type { Dtype } from "./column_type.ts";
import type { DateFormat } from "./date_format.ts";
import { lineError } from "./file.ts";
import type { Mark } from "./numbers.ts";

/** The cells of a column, with the options that hold for it. */
export interface Column {
  readonly name: string;
  /** Those of `na_values` are empty. */
  readonly cells: Cells;
  readonly dtype?: Dtype;
  /** Whether it must hold dates, or must not. */
  readonly hasDates?: boolean;
  readonly dateFormat?: DateFormat;
  isMissing(cell: string): boolean;
  lineOf(row: number): number;
}

/** The ways of writing that a single cell can leave open. */
export interface Style {
  readonly decimal?: Mark;
  readonly dayfirst?: boolean;
}

/** A column's values. */
export interface Reading extends Pick<Variable, "data" | "attrs" | "calendar" | "encoding"> {
  /** The style that its cells prove. */
  readonly shows?: Style;
}

/** A column that has other values in another style. */
export interface Doubt {
  /**
   * Chooses by what the other columns show.
   *
   * @throws {DataError} if they do not.
   */
  settle(shown: readonly Style[]): Reading;
}

/** The one value that columns show for a part of the style, if they agree. */
export function agreed<K extends keyof Style>(shown: readonly Style[], key: K): Style[K] {
  const values = new Set(shown.map((style) => style[key]).filter((value) => value !== undefined));
  return values.size === 1 ? [...values][0] : undefined;
}

/** The error for a cell. `fault` goes on from the cell and its column. */
export function cellError({ name, cells, lineOf }: Column, row: number, fault: string): Error {
  return lineError(lineOf(row), `has ${preview(cells.at(row))} in the column ${quote(name)}, ${fault}`);
}

/** The way out that suits any column. */
export function asText({ name }: Column): string {
  return `\`dtype: {${quote(name)}: str}\` to keep the column as text`;
}

/** The error for a cell that is not what the others are. */
export function strayError(column: Column, row: number, expected: string): Error {
  const line = column.lineOf(row);
  const heading = row > 0 ? "" : `. If the line has units, set \`skiprows: [${line - 1}]\`; if it has the names, ` +
    `\`skiprows: ${line - 1}\` and \`header: 0\``;
  const missing = `\`na_values: [${preview(column.cells.at(row))}]\``;
  return cellError(
    column,
    row,
    `which is not ${expected}. Set ${missing} if it is a missing value, or ${asText(column)}${heading}`,
  );
}
