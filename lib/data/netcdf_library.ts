// The HDF5 library, and how NetCDF-4 uses it.
import { Buffer } from "node:buffer";
import type * as H5wasm from "h5wasm/node";
import { DataError } from "./array.ts";

/** How the name of a scale begins that stands for a dimension without labels. */
export const BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable.";

/** What is put before the name of a variable that is named like a dimension which it does not label. */
export const NOT_A_COORDINATE = "_nc4_non_coord_";

/** h5wasm, ready for use. */
export interface Hdf5 {
  readonly api: typeof H5wasm;
  readonly module: Awaited<typeof H5wasm.ready>;
  /** Calls `action`, and throws a `DataError` with `explain(cause)` if HDF5 has a complaint, which is not printed. */
  checked<T>(explain: (cause: string) => string, action: () => T): T;
}

type Write = (stream: { fd: number }, heap: Int8Array, offset: number, length: number, ...rest: unknown[]) => number;

/** The deepest entry of the first stack of errors. */
function causeIn(complaints: string): string {
  const [first] = complaints.split(/\n(?=HDF5-DIAG)/);
  const causes = [...first.matchAll(/#\d+: .*? in \w+\(\): (.*)/g)].map(([, cause]) => cause);
  return /error message = '(.*?)'/.exec(first)?.[1] ?? causes.find((cause) => cause.includes("required filter")) ??
    causes.at(-1) ?? first.trim();
}

/** Loads h5wasm, which takes long enough to be left until a file needs it. */
export async function loadHdf5(): Promise<Hdf5> {
  const api = await import("h5wasm/node");
  const module = await api.ready;
  const system = module.FS as unknown as { write: Write };
  return {
    api,
    module,
    // h5wasm drops most of HDF5's status codes, and its throwing handler skips the C code that frees handles.
    // So a failure is known by what HDF5 writes to its standard error.
    checked(explain, action) {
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
        if (complaints === "") throw error;
      } finally {
        system.write = write;
      }
      throw new DataError(explain(causeIn(complaints)));
    },
  };
}
