// The HDF5 library, and how NetCDF-4 uses it.
import { Buffer } from "node:buffer";
import { readSync } from "node:fs";
import type * as H5wasm from "h5wasm/node";
import { DataError } from "../../array/array.ts";

/** How the name of a scale begins that stands for a dimension without labels. */
export const BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable.";

/** What is put before the name of a variable that is named like a dimension which it does not label. */
export const NOT_A_COORDINATE = "_nc4_non_coord_";

/** HDF5's classes of types. */
export const CLASS = {
  integer: 0,
  float: 1,
  string: 3,
  bits: 4,
  opaque: 5,
  compound: 6,
  reference: 7,
  enum: 8,
  ragged: 9,
  array: 10,
} as const;

const SIGNATURE = "\x89HDF\r\n\x1a\n";

/** h5wasm, ready for use. */
export interface Hdf5 {
  readonly api: typeof H5wasm;
  readonly module: Awaited<typeof H5wasm.ready>;
  /** Calls `action`, and throws a `DataError` with `explain(cause)` if HDF5 has a complaint, which is not printed. */
  checked<T>(explain: (cause: string) => string, action: () => T): T;
  /** Whether a damaged file has crashed it. Its memory is then in doubt, and a thread cannot load it again. */
  hasCrashed(): boolean;
  /** Closes a file that was only read. */
  close(id: bigint): void;
}

type Write = (stream: { fd: number }, heap: Int8Array, offset: number, length: number, ...rest: unknown[]) => number;

/** The deepest entry of the first stack of errors. */
function causeIn(complaints: string): string {
  const [first] = complaints.split(/\n(?=HDF5-DIAG)/);
  const causes = [...first.matchAll(/#\d+: .*? in \w+\(\): (.*)/g)].map(([, cause]) => cause);
  return /error message = '(.*?)'/.exec(first)?.[1] ?? causes.find((cause) => cause.includes("required filter")) ??
    causes.at(-1) ?? first.trim();
}

async function load(): Promise<Hdf5> {
  const api = await import("h5wasm/node");
  const module = await api.ready;
  const system = module.FS as unknown as { write: Write };
  let hasCrashed = false;
  const hdf5: Hdf5 = {
    api,
    module,
    hasCrashed: () => hasCrashed,
    close: (id) => void (hasCrashed || hdf5.checked(explainOpening, () => module.close_file(id))),
    // h5wasm drops most of HDF5's status codes, and its throwing handler skips the C code that frees handles.
    // So a failure is known by what HDF5 writes to its standard error.
    checked(explain, action) {
      if (hasCrashed) throw new DataError("HDF5 has crashed on a damaged file before. Run again without that file");
      const { write } = system;
      let complaints = "";
      system.write = (stream, heap, offset, length, ...rest) => {
        if (stream.fd !== 2) return write.call(system, stream, heap, offset, length, ...rest);
        complaints += Buffer.from(heap.buffer, offset, length).toString();
        return length;
      };
      try {
        const result = action();
        if (complaints === "") return result;
      } catch (error) {
        if (error instanceof WebAssembly.RuntimeError) {
          hasCrashed = true;
          throw new DataError(explain("HDF5 has crashed on it"));
        }
        if (complaints === "") throw error;
      } finally {
        system.write = write;
      }
      throw new DataError(explain(causeIn(complaints)));
    },
  };
  return hdf5;
}

let loading: Promise<Hdf5> | undefined;

/** Loads h5wasm, which takes long enough to be left until a file needs it. */
export function loadHdf5(): Promise<Hdf5> {
  return loading ??= load();
}

/** The eight bytes of an open file from `position` on, a character for each. */
export function signatureAt(descriptor: number, position: number): string {
  const bytes = Buffer.alloc(8);
  return bytes.toString("latin1", 0, readSync(descriptor, bytes, 0, 8, position));
}

/**
 * Whether an open file of `size` bytes is HDF5, which may begin after a block of the user's own.
 *
 * @throws {DataError} if it is too short to tell.
 */
export function isHdf5(descriptor: number, size: number): boolean {
  if (size === 0) throw new DataError("the file is empty");
  for (let position = 0; position < size; position = Math.max(512, 2 * position)) {
    if (signatureAt(descriptor, position) === SIGNATURE) return true;
  }
  if (SIGNATURE.startsWith(signatureAt(descriptor, 0))) throw new DataError("the file is cut short");
  return false;
}

/** What a complaint about the structure of a file means. */
export function explainOpening(cause: string): string {
  const [, size, needed] = /truncated file: eof = (\d+).*stored_eof = (\d+)/.exec(cause) ?? [];
  if (size) return `the file is cut short: it needs ${needed} bytes, but there are ${size}`;
  return cause.includes("already open for write")
    ? "a program is writing the file, or has ended without closing it. If it has ended, run h5clear -s on the file"
    : `the file is cut short or damaged (${cause})`;
}
