// The bytes of a value. They are the same on every runtime, and they are stored, so changing them means a new format
// version. docs/architecture.md describes them.

/** A value as bytes. Large ones lie in shared memory, so handing them to a thread copies nothing. */
export interface Encoded {
  /** A header, the tags, the text of all strings, and the {@link Tables}. */
  readonly bytes: Uint8Array;
  /** The contents of its large ArrayBuffers. */
  readonly blobs?: readonly Uint8Array[];
  /** The user's own SharedArrayBuffers. */
  readonly shared?: readonly ArrayBufferLike[];
  /** Set for a result with the option `readonly`: the number under which a thread keeps its one copy. */
  readonly copyId?: number;
}

/** A value that is ready for another thread. Primitives need no bytes, except long strings. */
export type Packed = Encoded | string | number | bigint | boolean | null | undefined;

/** The end of the bytes, as JSON. */
export type Tables = [
  /** The keys of each kind of object, so that rows do not repeat them. */
  shapes: string[][],
  /** The encoding of each piece of text, and its size in bytes. */
  pieces: ["latin1" | "utf8" | "utf16le", number][],
  /** In pairs: the place of an object among all objects, and the number by which it is referred to again. */
  repeated: number[],
];

/** Before the tags: their size and that of the text, in six bytes each, and a byte of flags. */
export const HEADER_BYTES = 13;

/** A flag: encoding a copy may give other bytes, as when an instance has become a plain object. */
export const INEXACT = 1;
/** A flag: it holds memory that is no part of the data, or not its alone, such as the rest of a view's buffer. */
export const LOCAL = 2;

/** A tag below this is a whole number. From here to twice this, it is the length of a string. */
export const SMALL = 64;

export const [UNDEFINED, NULL, FALSE, TRUE, NAN, INT32, FLOAT64, BIGINT, STRING] = range(128, 9);
/** `REPEAT` is an object that came before, and `INPUT` a value that travels beside the bytes. */
export const [REPEAT, INPUT, END] = range(144, 3);
/** `RECORD` has the keys of a shape. `LONG_RECORD` has further fields after those. */
export const [RECORD, LONG_RECORD, ARRAY] = range(152, 3);
/** These are made empty and then filled: at once, or after all else if `LATER` comes first. */
export const [LATER, OBJECT, BARE_OBJECT, SPARSE_ARRAY, MAP, SET, DATE, ERROR] = range(160, 8);
export const [REGEXP, BOXED, REGISTERED, BUFFER, BLOB, RESIZABLE, SHARED, VIEW] = range(176, 8);

function range(first: number, count: number): number[] {
  return Array.from({ length: count }, (_, place) => first + place);
}

/** The classes of errors, by the number that follows `ERROR`. */
export const ERRORS: readonly string[] = [
  ...["EvalError", "RangeError", "ReferenceError", "SyntaxError", "TypeError", "URIError"],
  ...["AggregateError", "DOMException", "Error"],
];

/** The classes of views, by the number that follows `VIEW`. */
export const VIEWS: readonly string[] = [
  ...["Int8", "Uint8", "Uint8Clamped", "Int16", "Uint16", "Int32", "Uint32"].map((kind) => `${kind}Array`),
  ...["Float16", "Float32", "Float64", "BigInt64", "BigUint64"].map((kind) => `${kind}Array`),
  ...["DataView", "Buffer"],
];

/** Whether `packed` has bytes. */
export function isEncoded(packed: Packed): packed is Encoded {
  return typeof packed === "object" && packed !== null;
}

/** Whether `encoded` has one of `flags`. */
export function hasFlag({ bytes }: Encoded, flags: number): boolean {
  return (bytes[HEADER_BYTES - 1] & flags) !== 0;
}

/** About how many bytes `packed` holds. */
export function sizeOf(packed: Packed): number {
  if (!isEncoded(packed)) return typeof packed === "string" ? packed.length : 8;
  return (packed.blobs ?? []).reduce((size, blob) => size + blob.length, packed.bytes.length);
}
