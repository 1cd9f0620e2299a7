// Reading a column as numbers, with one decimal mark and one unit for all of it.
import { quote } from "../../../base/wording.ts";
import { agreed, asText, cellError, type Column, type Doubt, type Reading, strayError } from "./column.ts";
import { isExact } from "./column_type.ts";
import { amountOf, isNumber, type Mark, plainNumber } from "./numbers.ts";
import type { TableOptions } from "./options.ts";

/** How far a column can be read with one mark. */
interface Attempt {
  readonly mark: Mark;
  readonly data: Float64Array;
  readonly unit?: string;
  /** The first row that does not fit, or the number of rows. */
  readonly end: number;
}

function attempt({ cells, isMissing }: Column, mark: Mark, thousands: string | undefined): Attempt {
  const data = new Float64Array(cells.length);
  let unit: string | undefined;
  let end = 0;
  for (; end < cells.length; end++) {
    const cell = cells[end];
    const plain = plainNumber(cell, mark);
    if (plain !== undefined && !unit) [data[end], unit] = [plain, ""];
    else if (isMissing(cell)) data[end] = NaN;
    else {
      const amount = amountOf(cell, mark, thousands);
      if (!amount || amount.unit !== (unit ??= amount.unit)) break;
      data[end] = amount.value;
    }
  }
  return { mark, data, unit, end };
}

/** Whether digits are a code: a number would lose its leading zeros or its last digits. */
function isCode({ cells }: Column, data: Float64Array, whole: boolean): boolean {
  const isPadded = (cell: string) => cell.length > 1 && cell[0] === "0" && /^\d+$/.test(cell);
  return whole && cells.some((cell, row) => isPadded(cell) || !isExact(data[row], cell));
}

function misfitError(column: Column, { mark, unit, end }: Attempt, thousands: string | undefined): Error {
  const cell = column.cells[end];
  if (!isNumber(cell)) return strayError(column, end, "a number");
  const fault = amountOf(cell, mark, thousands)
    ? `but the numbers above have ${unit ? `the unit ${quote(unit)}` : "no unit"}. Write them all alike`
    : `which is not a number if the decimal mark is ${quote(mark)}. Write them all alike, check \`decimal\``;
  return cellError(column, end, `${fault}, or set ${asText(column)}`);
}

/**
 * The numbers of a column, or nothing if they are codes. A comma between cells makes a point the decimal mark.
 *
 * @throws {DataError} at a cell that is no number like the others.
 */
export function readNumbers(column: Column, options: TableOptions, favoursPoint: boolean): Reading | Doubt | undefined {
  const { cells, dtype } = column;
  const marked = cells.findIndex((cell) => cell.includes(".") || cell.includes(","));
  const marks: Mark[] = options.decimal ? [options.decimal] : marked < 0 ? ["."] : [".", ","];
  const attempts = marks.map((mark) => attempt(column, mark, options.thousands)).sort((a, b) => b.end - a.end);
  const [best, other] = attempts;
  if (
    !dtype && isCode(
      column,
      best.data,
      marked < 0 || (best.end === cells.length && !cells.some((cell) => cell.includes(best.mark))),
    )
  ) {
    return undefined;
  }
  if (best.end < cells.length) throw misfitError(column, best, options.thousands);
  // Brackets mean a minus only beside numbers that have none.
  if (!dtype && cells.some((cell) => cell[0] === "(") && cells.every((cell) => /^\(\d+\)$|^$/.test(cell))) {
    return undefined;
  }

  const reading = ({ data, unit }: Attempt) => ({ data, attrs: unit ? { units: unit } : {} });
  if (other?.end !== cells.length) return { ...reading(best), shows: { decimal: marked < 0 ? undefined : best.mark } };
  // Only "kr." has a mark that changes nothing.
  const row = best.data.findIndex((value, at) => !Object.is(value, other.data[at]));
  if (row < 0) return reading(best);
  const settle: Doubt["settle"] = (shown) => {
    let mark = agreed(shown, "decimal");
    if (favoursPoint && cells[row].includes(".")) mark = shown.some(({ decimal }) => decimal === ",") ? undefined : ".";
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
