// In NetCDF-4 each variable grows by itself along an unlimited dimension, so one can be shorter than the others.
import { type Numbers, sizeOf, stridesOf } from "../../array/array.ts";
import { slabShape } from "../../array/stream/slab.ts";
import { DEFAULT_FILLS, type Dtype, numbersIn, type RawVariable } from "./raw_file.ts";

/** `variable` with the `shape` of its dimensions. What it lacks of that is missing. */
export function padded(variable: RawVariable, shape: readonly number[]): RawVariable {
  const { dtype, shape: stored } = variable;
  if (dtype === "other" || shape.join() === stored.join()) return variable;
  const isText = dtype === "string" || dtype === "char";
  const attrs = isText ? variable.attrs : { _FillValue: DEFAULT_FILLS[dtype], ...variable.attrs };

  function blank(size: number): Numbers | string[] {
    if (isText) return dtype === "char" ? new Uint8Array(size) : new Array<string>(size).fill("");
    const Values = numbersIn(new ArrayBuffer(0), dtype as Dtype).constructor as Float64ArrayConstructor;
    return new Values(size).fill(Number(attrs._FillValue));
  }

  return {
    ...variable,
    shape,
    attrs,
    read(slab) {
      const wanted = slabShape(shape, slab);
      const values = blank(sizeOf(wanted));
      const there = slab && { ...slab, stop: Math.max(slab.start, Math.min(slab.stop, stored[slab.axis])) };
      const lengths = slabShape(stored, there);
      if (sizeOf(lengths) === 0) return values;
      const piece = variable.read(there);
      const [from, to, row] = [stridesOf(lengths), stridesOf(wanted), lengths.at(-1)!];
      for (let start = 0; start < piece.length; start += row) {
        const place = to.reduce(
          (sum, stride, axis) => sum + Math.floor(start / from[axis]) % lengths[axis] * stride,
          0,
        );
        for (let at = 0; at < row; at++) values[place + at] = piece[start + at];
      }
      return values;
    },
  };
}
