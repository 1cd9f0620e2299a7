// Reading a column as numbers, with one decimal mark and one unit for all of it.
import { quote } from "../../../base/wording.ts";
import { agreed, asText, cellError, type Column, type Doubt, type Reading, strayError } from "./column.ts";
import { isExact } from "./column_type.ts";
import { amountOf, isNumber, type Mark } from "./numbers.ts";
import type { TableOptions } from "./options.ts";

/** How far a column can be read with one mark. */
interface Attempt {
  readonly mark: Mark;
  readonly data: Float64Array;
  readonly unit?: string;
  /** The first row that does not fit, or the number of rows. */
  readonly end: number;
  /** Whether a number would lose its leading zeros or its last digits. */
  readonly losesDigits: boolean;
}

function attempt({ cells, isMissing }: Column, mark: Mark, thousands: string | undefined): Attempt {
  const data = new Float64Array(cells.length);
  let unit: string | undefined;
  let losesDigits = false;
  let end = 0;
  for (; end < cells.length; end++) {
    const plain = cells.numberAt(end, mark);
    if (!Number.isNaN(plain) && !unit) {
      data[end] = plain;
      unit = "";
      continue;
    }
    const cell = cells.at(end);
    if (cell === "" || isMissing(cell)) data[end] = NaN;
    else {
      const amount = amountOf(cell, mark, thousands);
      if (!amount || amount.unit !== (unit ??= amount.unit)) break;
      data[end] = amount.value;
      losesDigits ||= /^0\d+$/.test(cell) || !isExact(amount.value, cell);
    }
  }
  return { mark, data, unit, end, losesDigits };
}

function misfitError(column: Column, { mark, unit, end }: Attempt, thousands: string | undefined): Error {
  const cell = column.cells.at(end);
  if (!isNumber(cell)) return strayError(column, end, "a number");
  const fault = amountOf(cell, mark, thousands)
    ? `but the numbers above have ${unit ? `the unit ${quote(unit)}` : "no unit"}. Write them all alike`
    : `which is not a number if the decimal mark is ${quote(mark)}. Write them all alike, check \`decimal\``;
  return cellError(column, end, `${fault}, or set ${asText(column)}`);
}

/** What the separator of a file says about its numbers. */
export interface Marks {
  /** Whether a point is the decimal mark, unless a column shows otherwise. */
  readonly favoursPoint: boolean;
  /** Whether commas separate things in it, so that `"1,2"` may be a list. */
  readonly listsWithCommas: boolean;
}

/**
 * The numbers of a column, or nothing if they are codes.
 *
 * @throws {DataError} at a cell that is no number like the others.
 */
export function readNumbers(column: Column, options: TableOptions, file: Marks): Reading | Doubt | undefined {
  const { cells, dtype } = column;
  const marked = cells.findMarked();
  const marks: Mark[] = options.decimal ? [options.decimal] : marked < 0 ? ["."] : [".", ","];
  const attempts = marks.map((mark) => attempt(column, mark, options.thousands)).sort((a, b) => b.end - a.end);
  const [best, other] = attempts;
  const isWhole = () => marked < 0 || (best.end === cells.length && cells.every((cell) => !cell.includes(best.mark)));
  if (!dtype && best.losesDigits && isWhole()) return undefined;
  if (best.end < cells.length) throw misfitError(column, best, options.thousands);
  // Brackets mean a minus only beside numbers that have none.
  if (!dtype && cells.every((cell) => /^\(\d+\)$|^$/.test(cell)) && cells.find(Boolean) >= 0) return undefined;

  const reading = ({ data, unit }: Attempt) => ({ data, attrs: unit ? { units: unit } : {} });
  const mayBeLists = file.listsWithCommas && !options.decimal && !dtype && best.mark === "," &&
    cells.every((cell) => !cell.includes(",") || /^-?\d+,\d+$/.test(cell));
  if (mayBeLists) {
    return {
      settle(shown) {
        if (agreed(shown, "decimal") === ",") return reading(best);
        const row = cells.find((cell) => cell.includes(","));
        const fault = `which could be ${best.data[row]} or a list. Set \`decimal: ","\` if it is a number`;
        throw cellError(column, row, `${fault}, or ${asText(column)}`);
      },
    };
  }
  if (other?.end !== cells.length) return { ...reading(best), shows: { decimal: marked < 0 ? undefined : best.mark } };
  // Only "kr." has a mark that changes nothing.
  const row = best.data.findIndex((value, at) => !Object.is(value, other.data[at]));
  if (row < 0) return reading(best);
  const settle: Doubt["settle"] = (shown) => {
    let mark = agreed(shown, "decimal");
    if (file.favoursPoint && cells.at(row).includes(".")) {
      mark = shown.some(({ decimal }) => decimal === ",") ? undefined : ".";
    }
    if (mark) return reading(mark === best.mark ? best : other);
    const [point, comma] = attempts.map(({ data }) => data[row]);
    throw cellError(
      column,
      row,
      `which could be ${point} or ${comma}. Set \`decimal: "."\` for the first or \`decimal: ","\` for the second`,
    );
  };
  return { settle };
}
