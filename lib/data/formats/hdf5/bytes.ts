// Gets the bytes of datasets and attributes out of WebAssembly.
import type { Dataset, Metadata } from "h5wasm/node";
import { quote } from "../../../base/wording.ts";
import { DataError, sizeOf } from "../../array/array.ts";
import { type Slab, slabShape } from "../../array/stream/slab.ts";
import { CLASS, type Hdf5 } from "./library.ts";

/** What can have attributes. */
export type Owner = Pick<Dataset, "file_id" | "path">;

/** Makes values of bytes. It may keep them, but what they point to lasts only until it returns. */
type Use<T> = (bytes: Uint8Array<ArrayBuffer>) => T;

const BLOCK_BYTES = 1 << 20;

/** The types that `type` is made of, or itself. */
export function partsOf(type: Metadata): Metadata[] {
  const inner = type.array_type ?? type.vlen_type;
  return [type, ...(type.compound_type?.members ?? (inner ? [inner] : [])).flatMap(partsOf)];
}

function hasPointers(type: Metadata): boolean {
  return partsOf(type).some((part) => part.vlen || part.type === CLASS.ragged);
}

function withMemory<T>({ module }: Hdf5, { path }: Owner, size: number, use: (pointer: number) => T): T {
  const pointer = size < module.MAXIMUM_MEMORY ? module._malloc(size || 1) : 0;
  if (pointer === 0) throw new DataError(`${quote(path)} needs ${size} bytes at once, which is too much to read`);
  try {
    return use(pointer);
  } finally {
    module._free(pointer);
  }
}

/** Reads a dataset at once, or its attribute `name`. */
function readAtOnce<T>(hdf5: Hdf5, owner: Owner, name: string | undefined, type: Metadata, use: Use<T>): T {
  const { module } = hdf5;
  const { file_id, path } = owner;
  const size = type.size * type.total_size;
  if (size === 0) return use(new Uint8Array());
  return withMemory(hdf5, owner, size, (pointer) => {
    module.HEAPU8.fill(0, pointer, pointer + size);
    const status = name === undefined
      ? module.get_dataset_data(file_id, path, null, null, null, BigInt(pointer))
      : module.get_attribute_data(file_id, path, name, BigInt(pointer));
    if (status < 0) throw new DataError(`${quote(path)} cannot be read`);
    try {
      return use(module.HEAPU8.slice(pointer, pointer + size));
    } finally {
      if (hasPointers(type)) module.reclaim_vlen_memory(file_id, path, name ?? "", BigInt(pointer));
    }
  });
}

/** Calls `use` with the bytes of the attribute `name`. */
export function attributeBytes<T>(hdf5: Hdf5, owner: Owner, name: string, type: Metadata, use: Use<T>): T {
  return readAtOnce(hdf5, owner, name, type, use);
}

function allocate({ path }: Owner, size: number): Uint8Array<ArrayBuffer> {
  try {
    return new Uint8Array(size);
  } catch {
    throw new DataError(`${quote(path)} has ${size} bytes, which do not fit in memory`);
  }
}

/** Calls `use` with the bytes of a dataset. Only one with elements of a fixed size can be cut to a `slab`. */
export function datasetBytes<T>(hdf5: Hdf5, dataset: Dataset, slab: Slab | undefined, use: Use<T>): T {
  const { module } = hdf5;
  const { file_id, path, metadata } = dataset;
  if (hasPointers(metadata)) return readAtOnce(hdf5, dataset, undefined, metadata, use);
  const shape = slabShape(metadata.shape ?? [], slab);
  const starts = shape.map((_, axis) => axis === slab?.axis ? slab.start : 0);

  // One block after another, since the memory of WebAssembly never shrinks.
  const rowBytes = metadata.size * sizeOf(shape.slice(1));
  const rows = shape[0] ?? 1;
  const chunkRows = metadata.chunks?.[0] ?? 1;
  const blockRows = chunkRows * Math.ceil(BLOCK_BYTES / (rowBytes * chunkRows));
  const bytes = allocate(dataset, rows * rowBytes);
  for (let row = 0; row * rowBytes < bytes.length;) {
    const first = (starts[0] ?? 0) + row;
    const count = Math.min(blockRows - first % chunkRows, rows - row);
    withMemory(hdf5, dataset, count * rowBytes, (pointer) => {
      const [counts, offsets, strides] = [[count, ...shape.slice(1)], [first, ...starts.slice(1)], shape.map(() => 1)]
        .map((list) => shape.length === 0 ? null : list.map(BigInt));
      // HDF5 leaves alone what was never written and has no fill value.
      module.HEAPU8.fill(0, pointer, pointer + count * rowBytes);
      if (module.get_dataset_data(file_id, path, counts, offsets, strides, BigInt(pointer)) < 0) {
        throw new DataError(`${quote(path)} cannot be read`);
      }
      bytes.set(module.HEAPU8.subarray(pointer, pointer + count * rowBytes), row * rowBytes);
    });
    row += count;
  }
  return use(bytes);
}

/** What a complaint about the values of the dataset `name` means. */
export function explainReading(name: string): (cause: string) => string {
  return (cause) =>
    cause.includes("required filter")
      ? `${quote(name)} is compressed in a way that is not supported (${cause}). Write it with gzip`
      : `the values of ${quote(name)} are damaged (${cause})`;
}
