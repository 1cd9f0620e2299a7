// Operands pass through small blocks of doubles. So each loop sees one type of array and no strides, and stays fast.
import { type Numbers, sizeOf, type Variable } from "./array.ts";
import { allocate, type NumberType } from "./element_types.ts";
import { jointSizes, readerOf } from "./strided.ts";

/** Fills `out` from blocks of the same length. */
export type Kernel = (out: Float64Array, a: Float64Array, b: Float64Array, c: Float64Array) => void;

/** An operator, as Python writes it. */
export type Operator =
  | "+"
  | "-"
  | "*"
  | "/"
  | "//"
  | "%"
  | "**"
  | "=="
  | "!="
  | "<"
  | "<="
  | ">"
  | ">="
  | "&"
  | "|"
  | "^";

const BLOCK = 2048;

/** The remainder with the sign of the divisor. */
function remainder(a: number, b: number): number {
  const rest = a % b;
  return rest !== 0 && rest < 0 !== b < 0 ? rest + b : rest;
}

/** The loop of each operator. */
export const OPERATORS: Readonly<Record<Operator, Kernel>> = {
  "+"(out, a, b) {
    for (let at = 0; at < out.length; at++) out[at] = a[at] + b[at];
  },
  "-"(out, a, b) {
    for (let at = 0; at < out.length; at++) out[at] = a[at] - b[at];
  },
  "*"(out, a, b) {
    for (let at = 0; at < out.length; at++) out[at] = a[at] * b[at];
  },
  "/"(out, a, b) {
    for (let at = 0; at < out.length; at++) out[at] = a[at] / b[at];
  },
  "//"(out, a, b) {
    for (let at = 0; at < out.length; at++) {
      const [x, y] = [a[at], b[at]];
      out[at] = y === 0 ? x / y : Math.round((x - x % y) / y) - Number(x % y !== 0 && x < 0 !== y < 0);
    }
  },
  "%"(out, a, b) {
    for (let at = 0; at < out.length; at++) out[at] = remainder(a[at], b[at]);
  },
  "**"(out, a, b) {
    for (let at = 0; at < out.length; at++) {
      const x = a[at];
      const y = b[at];
      // JavaScript alone makes NaN of 1 ** NaN and of -1 ** Infinity.
      out[at] = y === 2 ? x * x : x === 1 || (x === -1 && Math.abs(y) === Infinity) ? 1 : x ** y;
    }
  },
  "=="(out, a, b) {
    for (let at = 0; at < out.length; at++) out[at] = +(a[at] === b[at]);
  },
  "!="(out, a, b) {
    for (let at = 0; at < out.length; at++) out[at] = +(a[at] !== b[at]);
  },
  "<"(out, a, b) {
    for (let at = 0; at < out.length; at++) out[at] = +(a[at] < b[at]);
  },
  "<="(out, a, b) {
    for (let at = 0; at < out.length; at++) out[at] = +(a[at] <= b[at]);
  },
  ">"(out, a, b) {
    for (let at = 0; at < out.length; at++) out[at] = +(a[at] > b[at]);
  },
  ">="(out, a, b) {
    for (let at = 0; at < out.length; at++) out[at] = +(a[at] >= b[at]);
  },
  "&"(out, a, b) {
    for (let at = 0; at < out.length; at++) out[at] = a[at] & b[at];
  },
  "|"(out, a, b) {
    for (let at = 0; at < out.length; at++) out[at] = a[at] | b[at];
  },
  "^"(out, a, b) {
    for (let at = 0; at < out.length; at++) out[at] = a[at] ^ b[at];
  },
};

/** The other loops. */
export const KERNELS: Readonly<Record<"keep" | "choose" | "fill" | "clip" | "isNull" | "notNull", Kernel>> = {
  keep(out, value, cond, other) {
    for (let at = 0; at < out.length; at++) out[at] = cond[at] !== 0 ? value[at] : other[at];
  },
  choose: (out, cond, a, b) => KERNELS.keep(out, a, cond, b),
  fill(out, a, b) {
    for (let at = 0; at < out.length; at++) out[at] = Number.isNaN(a[at]) ? b[at] : a[at];
  },
  clip(out, a, min, max) {
    for (let at = 0; at < out.length; at++) out[at] = Math.min(Math.max(a[at], min[at]), max[at]);
  },
  isNull(out, a) {
    for (let at = 0; at < out.length; at++) out[at] = +Number.isNaN(a[at]);
  },
  notNull(out, a) {
    for (let at = 0; at < out.length; at++) out[at] = +!Number.isNaN(a[at]);
  },
};

/** Runs a kernel over up to three variables of numbers, which are broadcast by the names of their dimensions. */
export function runKernel(
  kernel: Kernel,
  operands: readonly Variable[],
  type: NumberType,
): Omit<Variable, "data"> & { readonly data: Numbers } {
  const sizes = jointSizes(operands);
  const shape = [...sizes.values()];
  const data = allocate(type, sizeOf(shape));
  let out = new Float64Array(Math.min(BLOCK, data.length));
  const blocks = operands.map((operand) => new Float64Array(out.length).fill(operand.data[0] as number));
  const readers = operands.map((operand) => operand.data.length === 1 ? undefined : readerOf(operand, sizes));
  for (let done = 0; done < data.length; done += BLOCK) {
    if (data.length - done < out.length) out = out.subarray(0, data.length - done);
    for (let at = 0; at < readers.length; at++) readers[at]?.(blocks[at], out.length);
    kernel(out, blocks[0], blocks[1], blocks[2]);
    data.set(out, done);
  }
  return { dims: [...sizes.keys()], shape, data, attrs: {} };
}
