import { sizeOf } from "../../../data/array/array.ts";
import { shapeText, valueOf } from "../../../data/array/ndarray.ts";
import { raise } from "../python/exceptions.ts";
import { checkedSize, combined, commonShape, type Grid, gridOf, stretched } from "./grid.ts";

/** The length of the dimension that a product sums over, and how many columns `b` has. */
function innerSizes(a: Grid, b: Grid): [inner: number, columns: number] {
  const [inner, columns = 1] = b.shape.slice(-2);
  if (a.shape.at(-1) === inner) return [inner, columns];
  raise("ValueError", `Arrays of the shapes ${shapeText(a.shape)} and ${shapeText(b.shape)} have no dot product`);
}

function sumOfProducts(a: Grid, fromA: number, b: Grid, fromB: number, inner: number, columns: number): number {
  let sum = 0;
  for (let at = 0; at < inner; at++) sum += a.data[fromA + at] * b.data[fromB + at * columns];
  return sum;
}

/** `np.dot(a, b)`: sums over the last axis of `a` and the last but one of `b`. */
export function dot(left: unknown, right: unknown): unknown {
  const [a, b] = [gridOf(left), gridOf(right)];
  if (a.shape.length === 0 || b.shape.length === 0) return valueOf(combined(a, b, (x, y) => x * y));
  const [inner, columns] = innerSizes(a, b);
  const others = b.shape.toSpliced(Math.max(0, b.shape.length - 2), 1);
  const [shape, width] = [[...a.shape.slice(0, -1), ...others], sizeOf(others)];
  const data = new Float64Array(checkedSize(shape)).map((_, at) => {
    const fromB = Math.floor(at % width / columns) * inner * columns + at % columns;
    return sumOfProducts(a, Math.floor(at / width) * inner, b, fromB, inner, columns);
  });
  return valueOf({ data, shape });
}

/** `a @ b`: as `dot`, but stacks of matrices are multiplied pair by pair. */
export function matmul(left: unknown, right: unknown): unknown {
  const grids = [gridOf(left), gridOf(right)];
  if (grids[0].shape.length < 2 || grids[1].shape.length <= 2) return dot(left, right);
  const [inner, columns] = innerSizes(grids[0], grids[1]);
  const stack = commonShape(grids.map(({ shape }) => ({ shape: shape.slice(0, -2) })));
  const [a, b] = grids.map((grid) => stretched(grid, [...stack, ...grid.shape.slice(-2)]));
  const [shape, rows] = [a.shape.with(-1, columns), a.shape.at(-2)!];
  const data = new Float64Array(checkedSize(shape)).map((_, at) => {
    const fromB = Math.floor(at / (rows * columns)) * inner * columns + at % columns;
    return sumOfProducts(a, Math.floor(at / columns) * inner, b, fromB, inner, columns);
  });
  return valueOf({ data, shape });
}
