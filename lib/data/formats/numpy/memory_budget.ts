import { DataError } from "../../array/array.ts";

/** Counts bytes that are about to be taken, and gives the total so far. It throws once they are too many. */
export type Spend = (bytes: number) => number;

/** About what an item of a list takes. */
export const ITEM_BYTES = 16;

/** About what an empty list or object takes. */
export const OBJECT_BYTES = 64;

const ALWAYS_ALLOWED = 256 * 2 ** 20;
const GROWTH = 200;

/** A few bytes can describe a huge value, so what is built from a file is kept in proportion to its size. */
export function budgetFor(fileSize: number): Spend {
  const limit = ALWAYS_ALLOWED + GROWTH * fileSize;
  let total = 0;
  return (bytes) => {
    if ((total += bytes) <= limit) return total;
    const size = `${Math.floor(limit / 2 ** 20)} MiB`;
    throw new DataError(
      `Its ${fileSize} bytes would unfold to more than ${size}. Save what is large or repeated as an array of numbers`,
    );
  };
}
