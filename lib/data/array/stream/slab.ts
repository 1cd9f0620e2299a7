// Parts of an array along one axis.
import { type Numbers, sizeOf, type Values } from "../array.ts";

/** The places from `start` up to `stop` along one axis, and all places along the others. */
export interface Slab {
  readonly axis: number;
  readonly start: number;
  readonly stop: number;
}

/** `shape`, cut down to `slab`. */
export function slabShape(shape: readonly number[], slab?: Slab): number[] {
  return shape.map((length, axis) => axis === slab?.axis ? slab.stop - slab.start : length);
}

/** An array of `length` zeros, of the type of `like`. */
export function zerosLike(like: Numbers, length: number): Numbers {
  return new (like.constructor as Float64ArrayConstructor)(length);
}

/** Frees the memory of a slice now. The collector would let hundreds of them pile up. */
export function discard({ buffer, byteLength }: Numbers): void {
  if (byteLength > 0 && byteLength === buffer.byteLength) (buffer as ArrayBuffer).transfer(0);
}

/** Copies `piece` to the places `slab` of `whole`, which has `shape`. */
export function place(whole: Numbers | string[], shape: readonly number[], slab: Slab, piece: Values): void {
  const step = sizeOf(shape.slice(slab.axis + 1));
  const run = step * (slab.stop - slab.start);
  for (let from = 0, to = step * slab.start; from < piece.length; from += run, to += step * shape[slab.axis]) {
    if (Array.isArray(whole)) { for (let i = 0; i < run; i++) whole[to + i] = piece[from + i] as string; }
    else whole.set((piece as Numbers).subarray(from, from + run), to);
  }
}

/** The places `slab` of `whole`, which has `shape`. */
function cut(whole: Numbers, shape: readonly number[], slab: Slab): Numbers {
  const step = sizeOf(shape.slice(slab.axis + 1));
  const run = step * (slab.stop - slab.start);
  const piece = zerosLike(whole, sizeOf(slabShape(shape, slab)));
  for (let from = step * slab.start, to = 0; to < piece.length; from += step * shape[slab.axis], to += run) {
    piece.set(whole.subarray(from, from + run), to);
  }
  return piece;
}

/**
 * Makes `read` go on to the end of a chunk, for up to `most` values, and keep those for the slabs that follow.
 * A compressed chunk is unpacked whole for any part of it, and by default one spans years.
 */
export function readingAhead(
  read: (slab?: Slab) => Numbers,
  { shape, chunks, most }: { shape: readonly number[]; chunks: readonly number[]; most: number },
): (slab?: Slab) => Numbers {
  let ahead: Slab & { readonly values: Numbers } | undefined;
  return function readSlab(slab) {
    if (slab === undefined) return read();
    const { axis, start, stop } = slab;
    if (ahead?.axis !== axis || start < ahead.start || start >= ahead.stop) {
      ahead = undefined;
      const reach = start + Math.floor(most / sizeOf(shape.with(axis, 1)));
      const end = Math.min(shape[axis], chunks[axis] * Math.ceil(stop / chunks[axis]), reach);
      if (end <= stop) return read(slab);
      ahead = { axis, start, stop: end, values: read({ axis, start, stop: end }) };
    }
    const border = Math.min(stop, ahead.stop);
    const held = { axis, start: start - ahead.start, stop: border - ahead.start };
    const piece = cut(ahead.values, slabShape(shape, ahead), held);
    if (border === ahead.stop) ahead = undefined;
    if (border === stop) return piece;
    const wanted = slabShape(shape, slab);
    const whole = zerosLike(piece, sizeOf(wanted));
    place(whole, wanted, { axis, start: 0, stop: border - start }, piece);
    place(whole, wanted, { axis, start: border - start, stop: stop - start }, readSlab({ axis, start: border, stop }));
    return whole;
  };
}
