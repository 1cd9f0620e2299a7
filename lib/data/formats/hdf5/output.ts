// Creates HDF5 files and their datasets, for NetCDF-4 and for the data tree.
import type { Dataset as Stored, File, Group } from "h5wasm/node";
import { sizeOf } from "../../array/array.ts";
import type { Slab } from "../../array/stream/slab.ts";
import { startDraft } from "../draft.ts";
import { ARRAYS, type Dtype } from "../netcdf/raw_file.ts";
import type { Hdf5 } from "./library.ts";

const LEAST_CHUNK_BYTES = 1 << 16;
const MOST_CHUNK_BYTES = 1 << 22;

/** More than this is written block by block, since the memory of WebAssembly never shrinks. */
export const BLOCK_BYTES = 1 << 23;

/** Chunks that are short along `axis`, so that a slice along it touches few. */
export function defaultChunks(shape: readonly number[], axis: number, width: number): number[] {
  const chunks = shape.map((length, index) => index === axis ? 1 : Math.max(1, length));
  while (width * sizeOf(chunks) > MOST_CHUNK_BYTES) {
    const longest = chunks.indexOf(Math.max(...chunks));
    chunks[longest] = Math.ceil(chunks[longest] / 2);
  }
  return chunks.with(axis, Math.ceil(LEAST_CHUNK_BYTES / (width * sizeOf(chunks))));
}

/** h5wasm creates nothing without values, but it can grow what has none. */
export function createEmpty(
  parent: Group,
  name: string,
  dtype: Dtype,
  shape: readonly number[],
  chunks: readonly number[],
  level = 0,
): Stored {
  const stored = parent.create_dataset({
    name,
    data: new ARRAYS[dtype](0),
    shape: shape.map(() => 0),
    maxshape: shape.map((length) => length || null) as number[],
    chunks: chunks.map((length, axis) => Math.min(length, shape[axis] || 1)),
    ...level > 0 && { compression: "gzip", compression_opts: level },
    track_order: true,
  });
  stored.resize([...shape]);
  return stored;
}

/** Calls `write` for each block of whole chunks, with its range among all elements. Each has `width` bytes. */
export function writeBlocks(
  shape: readonly number[],
  chunks: readonly number[],
  width: number,
  write: (slab: Slab, from: number, to: number) => void,
): void {
  const row = sizeOf(shape.slice(1));
  const rows = chunks[0] * Math.ceil(BLOCK_BYTES / (width * row * chunks[0]));
  for (let start = 0; row > 0 && start < shape[0]; start += rows) {
    const stop = Math.min(start + rows, shape[0]);
    write({ axis: 0, start, stop }, start * row, stop * row);
  }
}

/** Lets `fill` write a file, which is then at `path` whole or not at all. `attempt` explains the other failures. */
export async function writeWhole(
  { api }: Hdf5,
  path: string,
  attempt: <T>(action: () => T) => T,
  fill: (file: File) => void | Promise<void>,
): Promise<void> {
  const draft = attempt(() => startDraft(path));
  let open: File | undefined;
  try {
    const file = open = attempt(() => new api.File(draft.path, "w", { track_order: true, libver: "v108" }));
    await fill(file);
    open = undefined;
    attempt(() => file.close());
    attempt(draft.publish);
  } finally {
    try {
      attempt(() => open?.close());
    } catch {
      // The failure that came first is the one to report.
    }
    draft.discard();
  }
}
