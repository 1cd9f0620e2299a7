// The classic and the 64-bit offset format. netcdfjs reads the header. It wants all of a file in memory to read data,
// so those are read here by their offsets.
import { Buffer } from "node:buffer";
import { closeSync, openSync, readSync } from "node:fs";
import type { NetCDFReader } from "netcdfjs";
import { quote } from "../../../base/wording.ts";
import { type Attrs, DataError, sizeOf } from "../../array/array.ts";
import { slabShape } from "../../array/stream/slab.ts";
import { ARRAYS, type Dtype, numbersIn, type RawFile, type RawVariable } from "./raw_file.ts";

type Header = NetCDFReader["header"];

const DTYPES: Readonly<Record<string, Dtype>> = {
  byte: "int8",
  char: "uint8",
  short: "int16",
  int: "int32",
  float: "float32",
  double: "float64",
};

/** The count of records in a file that was written as a stream. */
const UNCOUNTED = 0xffff_ffff;

function fill(descriptor: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length;) {
    const count = readSync(descriptor, bytes, done, bytes.length - done, position + done);
    if (count === 0) throw new DataError("the file is cut short");
    done += count;
  }
}

/** A header does not say how long it is, so more is read until it fits. */
function readHeader(Reader: typeof NetCDFReader, descriptor: number, size: number): Header {
  for (let length = 1 << 16;; length *= 8) {
    const bytes = new Uint8Array(Math.min(length, size));
    fill(descriptor, bytes, 0);
    try {
      return new Reader(bytes).header;
    } catch (error) {
      const { message } = error as Error;
      if (message.includes("4GB")) {
        throw new DataError("a variable starts beyond 4 GB, which is not supported. Convert it with nccopy -k nc4");
      }
      if (message.startsWith("Not a valid")) throw new DataError(`its header is damaged (${message.split(": ")[1]})`);
      if (length >= size) throw new DataError("the file is cut short within its header");
      if (length > 1 << 26) throw new DataError("its header is damaged");
    }
  }
}

/** netcdfjs makes a character of each byte. */
function utf8(text: string): string {
  return Buffer.from(text, "latin1").toString().replaceAll("\0", "");
}

function attrsOf(attributes: readonly { name: string; type: string; value: unknown }[]): Attrs {
  return Object.fromEntries(attributes.map(({ name, type, value }) => {
    if (type !== "byte") return [utf8(name), typeof value === "string" ? utf8(value) : value];
    const signed = [...Int8Array.from(value as number[])];
    return [utf8(name), signed.length === 1 ? signed[0] : signed];
  }));
}

function reverse(word: number): number {
  return word << 24 | (word & 0xff00) << 8 | word >>> 8 & 0xff00 | word >>> 24;
}

function toLittleEndian(buffer: ArrayBuffer, width: number): void {
  if (width === 2) {
    const halves = new Uint16Array(buffer);
    for (let i = 0; i < halves.length; i++) halves[i] = halves[i] << 8 | halves[i] >>> 8;
  } else if (width === 4) {
    const words = new Int32Array(buffer);
    for (let i = 0; i < words.length; i++) words[i] = reverse(words[i]);
  } else if (width === 8) {
    const words = new Int32Array(buffer);
    for (let i = 0; i < words.length; i += 2) {
      const high = words[i];
      words[i] = reverse(words[i + 1]);
      words[i + 1] = reverse(high);
    }
  }
}

function variablesOf(header: Header, descriptor: number, size: number): RawVariable[] {
  const { variables = [], dimensions = [], recordDimension } = header;
  const widthOf = (type: string) => ARRAYS[DTYPES[type]].BYTES_PER_ELEMENT;
  if (variables.some(({ type, dimensions: ids }) => !DTYPES[type] || ids.some((id) => id >= dimensions.length))) {
    throw new DataError("its header is damaged");
  }
  const recorded = variables.filter(({ record }) => record);
  const shares = recorded.map(({ type, dimensions: ids }) =>
    widthOf(type) * sizeOf(ids.slice(1).map((id) => dimensions[id].size))
  );
  // A record of a single variable is not padded.
  const recordBytes = shares.length === 1
    ? shares[0]
    : shares.reduce((sum, bytes) => sum + 4 * Math.ceil(bytes / 4), 0);
  const records = recordDimension.length === UNCOUNTED && recorded.length > 0
    ? Math.floor((size - recorded[0].offset) / recordBytes)
    : recordDimension.length;

  return variables.map(({ name, type, dimensions: ids, attributes, offset, record }) => {
    const shape = ids.map((id) => dimensions[id].size || records);
    const width = widthOf(type);
    const rowBytes = width * sizeOf(shape.slice(1));
    const rowStep = record ? recordBytes : rowBytes;
    const end = offset + ((shape[0] ?? 1) - 1) * rowStep + rowBytes;
    if (sizeOf(shape) > 0 && end > size) {
      throw new DataError(`the file is cut short: ${quote(utf8(name))} needs ${end} bytes, but there are ${size}`);
    }
    return {
      name: utf8(name),
      dims: ids.map((id) => utf8(dimensions[id].name)),
      shape,
      dtype: type === "char" ? "char" : DTYPES[type],
      attrs: attrsOf(attributes),
      floatAttrs: Object.fromEntries(
        (attributes as { name: string; type: string }[]).filter(({ type }) => type === "float" || type === "double")
          .map(({ name, type }) => [utf8(name), type === "float" ? "float32" : "float64"]),
      ),
      storage: {},
      read(slab) {
        const { axis, start, stop } = slab ?? { axis: 0, start: 0, stop: shape[0] ?? 1 };
        const bytes = new Uint8Array(width * sizeOf(slabShape(shape, slab)));
        const stepBytes = width * sizeOf(shape.slice(axis + 1));
        const runBytes = axis === 0 && rowStep !== rowBytes ? rowBytes : stepBytes * (stop - start);
        const runsInRow = sizeOf(shape.slice(1, axis));
        for (let run = 0; run * runBytes < bytes.length; run++) {
          const position = axis === 0
            ? (start + run) * rowStep
            : Math.floor(run / runsInRow) * rowStep + ((run % runsInRow) * shape[axis] + start) * stepBytes;
          fill(descriptor, bytes.subarray(run * runBytes, (run + 1) * runBytes), offset + position);
        }
        toLittleEndian(bytes.buffer, width);
        return numbersIn(bytes.buffer, DTYPES[type]);
      },
    };
  });
}

/** Loads what it takes to open a classic file of `size` bytes. */
export async function classicOpener(): Promise<(path: string, size: number) => RawFile> {
  const { NetCDFReader } = await import("netcdfjs");
  return (path, size) => {
    const descriptor = openSync(path, "r");
    try {
      const header = readHeader(NetCDFReader, descriptor, size);
      return {
        attrs: attrsOf(header.globalAttributes),
        variables: new Map(variablesOf(header, descriptor, size).map((variable) => [variable.name, variable])),
        groups: new Map(),
        close: () => closeSync(descriptor),
      };
    } catch (error) {
      closeSync(descriptor);
      throw error;
    }
  };
}
