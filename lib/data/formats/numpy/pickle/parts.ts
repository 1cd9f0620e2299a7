// What a pickle describes. None of it is code: a call is only written down.
import { preview } from "../../../../base/wording.ts";
import { DataError } from "../../../array/array.ts";

/** The types that a defaultdict may name for its missing items. */
const FACTORIES = ["list", "dict", "tuple", "int", "float", "bool", "str", "long", "unicode"] as const;

const NAMES = [
  ...FACTORIES.map((name) => `builtins.${name}` as const),
  "builtins.set",
  "builtins.frozenset",
  "builtins.bytes",
  "builtins.bytearray",
  "_codecs.encode",
  "collections.OrderedDict",
  "collections.defaultdict",
  "datetime.date",
  "datetime.datetime",
  "datetime.timedelta",
  "datetime.timezone",
  "numpy.dtype",
  "numpy.ndarray",
  "numpy.core.multiarray._reconstruct",
  "numpy.core.multiarray.scalar",
  "numpy.core.numeric._frombuffer",
] as const;

/** A class or a function of Python's that plain data is made with. */
export type GlobalName = typeof NAMES[number];

/** One of those, not called. */
export class Global {
  readonly name: GlobalName;

  /** Refuses any other. */
  constructor(module: string, name: string) {
    const written = `${module}.${name}`;
    const usual = written.replace(/^__builtin__\./, "builtins.").replace(/^numpy\._core\./, "numpy.core.");
    const known = NAMES.find((each) => each === usual);
    if (!known) throw notPlain(written);
    this.name = known;
  }
}

/** What a call would give, with what is put into it afterwards. The instructions for a dict or a set make one too. */
export class Call {
  readonly name: GlobalName;
  readonly args: readonly Part[];
  /** The members of a set, or the keys and values of a dict by turns. */
  readonly items: Part[] = [];
  /** What `__setstate__` would get. */
  state?: Part;

  constructor(name: GlobalName, args: readonly Part[] = []) {
    this.name = name;
    this.args = args;
  }
}

/** A `str` of Python 2, which served for both text and bytes. */
export class OldString {
  readonly bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }
}

/** Anything in a pickle. Lists and tuples are arrays. */
export type Part = null | boolean | number | bigint | string | Uint8Array | Part[] | Global | Call | OldString;

/** The error for something that only Python could build. */
export function notPlain(name: string): DataError {
  const wayOut = "Save dicts, lists, numbers, text, dates or numpy arrays instead";
  return new DataError(`The pickle needs ${preview(name)}, but only plain data is read and no code is run. ${wayOut}`);
}

/** The error for a pickle that Python would not write. */
export function damaged(why: string): DataError {
  return new DataError(`The file is damaged or is no pickle: ${why}`);
}
