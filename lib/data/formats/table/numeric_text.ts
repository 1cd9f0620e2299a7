// The loader `numpy_txt`: rows of numbers, read as numpy.loadtxt reads them.
import { badValue, checkBoolean, checkOptions, type Checks, checkString, checkStrings } from "../../../base/checks.ts";
import { plural, preview } from "../../../base/wording.ts";
import { valueOf } from "../../array/ndarray.ts";
import type { Source } from "../../tree/nodes.ts";
import { asDtype, checkDtype, type Dtype, holds } from "./column_type.ts";
import { checkEncoding, checkWhole, lineError, literal, orNone, readTableText } from "./file.ts";
import { infinity, plainNumber } from "./numbers.ts";

interface Options {
  readonly delimiter?: string;
  readonly comments: readonly string[];
  readonly skiprows: number;
  readonly usecols?: readonly number[];
  readonly max_rows?: number;
  readonly unpack: boolean;
  readonly ndmin: number;
  readonly dtype?: Dtype;
  readonly encoding?: string;
}

const CHECKS: Checks<Options> = {
  // YAML leaves the backslash in, unless it stands in double quotes.
  delimiter: orNone((value, label) => value === "\\t" ? "\t" : checkString(value, label)),
  comments: (value, label) => value === null ? [] : checkStrings(value, label),
  skiprows: checkWhole,
  usecols: orNone((value, label) => {
    const columns = [value].flat();
    if (columns.length > 0 && columns.every(Number.isSafeInteger)) return columns as number[];
    throw badValue(label, "the position of a column from 0, or a list of them", value);
  }),
  max_rows: orNone(checkWhole),
  unpack: checkBoolean,
  ndmin: (value, label) => {
    if (value === 0 || value === 1 || value === 2) return value;
    throw badValue(label, "0, 1 or 2", value);
  },
  dtype: orNone(checkDtype),
  encoding: orNone(checkEncoding),
};

/** Gives the cells of each row to `visit`, and returns how many rows and columns there are. */
function eachRow(text: string, options: Partial<Options>, visit: (cells: string[], line: number) => void): number[] {
  const { delimiter, comments = ["#"], skiprows = 0, usecols, max_rows: most = Infinity } = options;
  const comment = comments.length > 0 ? new RegExp(comments.map(literal).join("|")) : undefined;
  let [rows, width] = [0, usecols?.length];
  for (let start = 0, line = 1; start < text.length && rows < most; line++) {
    const end = text.indexOf("\n", start) + 1 || text.length + 1;
    const whole = text.slice(start, end - 1);
    start = end;
    const content = whole.slice(0, comment?.exec(whole)?.index);
    if (line <= skiprows || content.trim() === "") continue;
    const all = delimiter ? content.split(delimiter) : content.trim().split(/[^\S\xa0\u202f]+/);
    if (delimiter && options.dtype !== "str") {
      // A spreadsheet pads with delimiters, which numpy would refuse.
      if (all.every((cell) => cell.trim() === "")) continue;
      if (!usecols && content === whole && all.at(-1)!.trim() === "") all.pop();
    }
    const cells = usecols?.map((column) => {
      const cell = all.at(column);
      if (cell !== undefined) return cell;
      throw lineError(
        line,
        `has ${plural(all.length, "column")}, but \`usecols\` names the column ${column}. Columns count from 0`,
      );
    }) ?? all;
    if (cells.length !== (width ??= cells.length)) {
      throw lineError(
        line,
        `has ${
          plural(cells.length, "column")
        }, but the rows above have ${width}. Set \`usecols\` to read those that all have, ` +
          `or \`skiprows\` or \`max_rows\` to leave lines out`,
      );
    }
    visit(cells, line);
    rows++;
  }
  return [rows, width ?? 1];
}

function notANumber(cell: string, line: number, mayBeTitle: boolean, delimiter?: string): Error {
  const separator = /^[^a-df-z]*\d([;|\t ])|^[^a-df-z]*\d(,)/i.exec(cell)?.slice(1).find(Boolean);
  const csv = "the loader csv, which reads names, empty cells and decimal commas";
  let advice = mayBeTitle && cell
    ? `Set \`skiprows: ${line}\` if the numbers begin below it, or use ${csv}`
    : `Use ${csv}`;
  if (separator && separator !== delimiter && !(delimiter && separator === ",")) {
    advice = `Set \`delimiter: ${preview(separator)}\` if that is between the columns, or use ${csv}`;
  }
  return lineError(line, `has ${cell ? `${preview(cell)}, which is not a number` : "an empty cell"}. ${advice}`);
}

function transposed<T>(from: ArrayLike<T>, to: { [at: number]: T }, [rows, columns]: readonly number[]): void {
  for (let at = 0; at < from.length; at++) to[at % columns * rows + Math.floor(at / columns)] = from[at];
}

/**
 * Reads a number, a typed array or an array of two dimensions. With `dtype: str` it is text, in lists.
 *
 * @throws {DataError} at a line that is no row of numbers like those above.
 */
export function read({ file, options: written }: Source): unknown {
  const options = checkOptions(written, CHECKS);
  const { dtype = "float64", ndmin = 0, unpack } = options;
  const text = readTableText(file, options.encoding);
  const shapeOf = (full: number[]) => {
    const shape = ndmin === 2 ? full : full.filter((length) => length !== 1);
    return shape.length < ndmin ? [1] : unpack ? shape.toReversed() : shape;
  };

  if (dtype === "str") {
    const rows: string[][] = [];
    const shape = shapeOf(eachRow(text, options, (cells) => rows.push(cells)));
    if (shape.length < 2) return shape.length === 0 ? rows[0][0] : rows.flat();
    return unpack ? Array.from({ length: shape[0] }, (_, column) => rows.map((row) => row[column])) : rows;
  }

  let [values, size] = [new Float64Array(1024), 0];
  const full = eachRow(text, options, (cells, line) => {
    if (size + cells.length > values.length) {
      const larger = new Float64Array(2 * (size + cells.length));
      larger.set(values);
      values = larger;
    }
    for (let at = 0; at < cells.length; at++) {
      const cell = cells[at].trim();
      const value = plainNumber(cell, ".") ?? infinity(cell) ??
        plainNumber(cell.replace(/^"(.*)"$/, "$1").replaceAll("−", "-"), ".") ??
        (/^[+-]?nan$/i.test(cell) ? NaN : undefined);
      if (value === undefined) throw notANumber(cell, line, size + at === 0, options.delimiter);
      if (!(dtype === "bool" ? Number.isInteger(value) : holds(dtype, value, cell))) {
        throw lineError(
          line,
          `has ${preview(cell)}, which cannot be held exactly as ${dtype}. Set \`dtype\` to float or str`,
        );
      }
      values[size + at] = value;
    }
    size += cells.length;
  });
  const data = values.slice(0, size);
  if (unpack) transposed(values.subarray(0, size), data, full);
  return valueOf({ data: asDtype(data, dtype), shape: shapeOf(full) });
}
