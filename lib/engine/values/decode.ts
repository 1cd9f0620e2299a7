import { Buffer } from "node:buffer";
import { setOwn } from "../../base/objects.ts";
import { quote } from "../../base/wording.ts";
import * as tags from "./format.ts";
import { type Encoded, ERRORS, HEADER_BYTES, SMALL, type Tables, VIEWS } from "./format.ts";
import { TransferError } from "./obstacles.ts";
import { typeNamed, Unopened } from "./registered_types.ts";
import { lend } from "./shared_memory.ts";

/** How a value is decoded. */
export interface DecodeOptions {
  /** Freezes its objects and arrays, and shares its typed arrays with all other threads. */
  readonly readonly?: boolean;
  /** Shares its large typed arrays, for a message whose arrays nothing changes. */
  readonly shareBlobs?: boolean;
  /** What travelled beside the bytes. */
  readonly inputs?: readonly unknown[];
  /** Leaves registered instances as their data, for a value that is only encoded again. */
  readonly unopened?: boolean;
}

type Builder = (decoder: Decoder) => object;

/** From this many objects of one shape on, a function is compiled that makes them. It is several times as fast. */
const COMPILE_AFTER = 64;

function compile(keys: readonly string[]): Builder {
  // As JSON, a key is a string whatever it holds. In brackets, `__proto__` is a key like any other.
  const fields = keys.map((key) => `${key === "__proto__" ? '["__proto__"]' : JSON.stringify(key)}: decoder.value()`);
  return new Function("decoder", `return { ${fields.join(", ")} };`) as Builder;
}

function refuseChange(): never {
  throw new TypeError("This value is the result of a task with the option readonly. Change a copy of it");
}

const CHANGERS: Record<number, string[]> = {
  [tags.MAP]: ["set", "delete", "clear"],
  [tags.SET]: ["add", "delete", "clear"],
  [tags.DATE]: Object.getOwnPropertyNames(Date.prototype).filter((name) => name.startsWith("set")),
};

function emptyError(name: string): Error {
  const error = Reflect.construct(Reflect.get(globalThis, name), name === "AggregateError" ? [[]] : []) as Error;
  for (const key of Object.getOwnPropertyNames(error)) Reflect.deleteProperty(error, key);
  return error;
}

/** Reads the bytes of one value. */
class Decoder {
  readonly #encoded: Encoded;
  readonly #options: DecodeOptions;
  readonly #freezes: boolean;
  readonly #bytes: Buffer;
  readonly #view: DataView;
  #at = HEADER_BYTES;
  readonly #shapes: Tables[0];
  readonly #builders: (Builder | undefined)[];
  readonly #uses: number[];
  readonly #pieces: Iterator<Tables[1][number]>;
  #pieceAt: number;
  #text = "";
  #textAt = 0;
  /** How many objects have been begun, and the place among those of the next that is referred to again. */
  #count = 0;
  #nextRepeated: number;
  readonly #repeatedPlaces: Tables[2];
  #repeatedAt = 0;
  readonly #repeated: unknown[];
  readonly #later: [object, number][] = [];

  constructor(encoded: Encoded, options: DecodeOptions) {
    const { buffer, byteOffset, length } = encoded.bytes;
    this.#encoded = encoded;
    this.#options = options;
    this.#freezes = options.readonly ?? false;
    const bytes = this.#bytes = Buffer.from(buffer, byteOffset, length);
    this.#view = new DataView(buffer, byteOffset, length);
    this.#pieceAt = HEADER_BYTES + bytes.readUIntLE(0, 6);
    const [shapes, pieces, repeated] = tablesOf(bytes);
    this.#shapes = shapes;
    this.#builders = shapes.map(() => undefined);
    this.#uses = shapes.map(() => 0);
    this.#pieces = pieces.values();
    this.#repeatedPlaces = repeated;
    this.#nextRepeated = repeated[0] ?? -1;
    this.#repeated = new Array(repeated.length / 2);
  }

  /** A value, and then all of it that was left for later. */
  whole(): unknown {
    const later = this.#later;
    const first = later.length;
    const value = this.value();
    for (let next = first; next < later.length; next++) this.#fill(...later[next]);
    later.length = first;
    return value;
  }

  value(): unknown {
    const view = this.#view;
    const tag = view.getUint8(this.#at++);
    if (tag < SMALL) return tag;
    if (tag < 2 * SMALL) return this.#string(tag - SMALL);
    if (tag === tags.INT32) return view.getInt32((this.#at += 4) - 4, true);
    if (tag === tags.FLOAT64) return view.getFloat64((this.#at += 8) - 8, true);
    return tag > tags.REPEAT ? this.#object(tag) : this.#rare(tag);
  }

  #rare(tag: number): unknown {
    switch (tag) {
      case tags.UNDEFINED:
        return undefined;
      case tags.NULL:
        return null;
      case tags.FALSE:
        return false;
      case tags.TRUE:
        return true;
      case tags.NAN:
        return NaN;
      case tags.BIGINT:
        return BigInt(this.value() as string);
      case tags.STRING:
        return this.#string(this.value() as number);
      default:
        return this.#repeated[this.value() as number];
    }
  }

  #string(length: number): string {
    if (this.#textAt + length > this.#text.length) this.#nextPiece();
    return this.#text.slice(this.#textAt, this.#textAt += length);
  }

  #nextPiece(): void {
    const [encoding, size] = this.#pieces.next().value;
    this.#text = this.#bytes.toString(encoding, this.#pieceAt, this.#pieceAt += size);
    this.#textAt = 0;
  }

  /** Counts an object. Returns the number by which it is referred to again, or -1. */
  #begin(): number {
    if (this.#count++ !== this.#nextRepeated) return -1;
    this.#nextRepeated = this.#repeatedPlaces[this.#repeatedAt += 2] ?? -1;
    return this.#repeatedPlaces[this.#repeatedAt - 1];
  }

  #keep<T>(number: number, object: T): T {
    if (number >= 0) this.#repeated[number] = object;
    return object;
  }

  #object(tag: number): unknown {
    const number = this.#begin();
    let object: object;
    if (tag === tags.RECORD || tag === tags.LONG_RECORD) {
      const shape = this.#view.getUint16((this.#at += 2) - 2, true);
      const build = this.#builders[shape];
      // An object that may hold itself must be there before its parts.
      object = build && number < 0 ? build(this) : this.#record(this.#keep(number, {}), shape);
      if (tag === tags.LONG_RECORD) this.#fields(object);
    } else if (tag === tags.ARRAY) {
      const length = this.value() as number;
      const array: unknown[] = object = this.#keep(number, []);
      for (let index = 0; index < length; index++) array.push(this.value());
    } else if (tag >= tags.LATER && tag <= tags.ERROR) return this.#container(tag, number);
    else return this.#keep(number, this.#leaf(tag));
    return this.#freezes ? Object.freeze(object) : object;
  }

  #record(record: Record<string, unknown>, shape: number): object {
    const keys = this.#shapes[shape];
    if (++this.#uses[shape] === COMPILE_AFTER) this.#builders[shape] = compile(keys);
    for (let place = 0; place < keys.length; place++) setOwn(record, keys[place], this.value());
    return record;
  }

  #isAtEnd(): boolean {
    return this.#view.getUint8(this.#at) === tags.END && ++this.#at > 0;
  }

  #fields(object: object): void {
    while (!this.#isAtEnd()) setOwn(object as Record<string, unknown>, this.value() as string, this.value());
  }

  #container(tag: number, number: number): object {
    const isLater = tag === tags.LATER;
    if (isLater) tag = this.#view.getUint8(this.#at++);
    const object = this.#keep(number, this.#shell(tag));
    if (isLater) this.#later.push([object, tag]);
    else this.#fill(object, tag);
    return object;
  }

  #shell(tag: number): object {
    switch (tag) {
      case tags.OBJECT:
        return {};
      case tags.BARE_OBJECT:
        return Object.create(null);
      case tags.SPARSE_ARRAY:
        return new Array(this.value() as number);
      case tags.MAP:
        return new Map();
      case tags.SET:
        return new Set();
      case tags.DATE:
        return new Date(this.value() as number);
      default: {
        const name = ERRORS[this.value() as number];
        return name === "DOMException"
          ? new DOMException(this.value() as string, this.value() as string)
          : emptyError(name);
      }
    }
  }

  #fill(object: object, tag: number): void {
    if (object instanceof Map) { while (!this.#isAtEnd()) object.set(this.value(), this.value()); }
    if (object instanceof Set) { while (!this.#isAtEnd()) object.add(this.value()); }
    if (tag !== tags.ERROR) this.#fields(object);
    else {
      while (!this.#isAtEnd()) {
        const [key, enumerable, value] = [this.value() as string, this.value() as boolean, this.value()];
        Object.defineProperty(object, key, { value, enumerable, writable: true, configurable: true });
      }
    }
    if (!this.#freezes) return;
    for (const name of CHANGERS[tag] ?? []) Object.defineProperty(object, name, { value: refuseChange });
    Object.freeze(object);
  }

  /** An object that nothing inside it can refer to. */
  #leaf(tag: number): unknown {
    switch (tag) {
      case tags.INPUT:
        return this.#options.inputs![this.value() as number];
      case tags.REGEXP:
        return new RegExp(this.value() as string, this.value() as string);
      case tags.BOXED:
        return Object(this.value());
      case tags.REGISTERED:
        return this.#registered(this.value() as string);
      case tags.VIEW:
        return this.#typedArray(VIEWS[this.value() as number], this.value() as number, this.value() as number);
      case tags.SHARED:
        return this.#encoded.shared![this.value() as number];
      default:
        return this.#buffer(tag);
    }
  }

  #registered(name: string): unknown {
    const data = this.whole();
    if (this.#options.unopened) return new Unopened(name, data);
    const type = typeNamed(name);
    if (type) return type.decode(data);
    throw new TransferError(
      `The class ${quote(name)} is not registered on this thread. ` +
        "Call registerType at the top level of a module that the task's own module imports",
    );
  }

  #typedArray(name: string, byteLength: number, byteOffset: number): ArrayBufferView {
    const buffer = this.value() as ArrayBuffer;
    if (name === "Buffer") return Buffer.from(buffer, byteOffset, byteLength);
    const type = Reflect.get(globalThis, name);
    if (!type) throw new Error(`The value holds a ${name}, which this runtime does not have`);
    return new type(buffer, byteOffset, byteLength / (type.BYTES_PER_ELEMENT ?? 1));
  }

  #buffer(tag: number): ArrayBufferLike {
    const options = tag === tags.RESIZABLE ? { maxByteLength: this.value() as number } : undefined;
    if (options) tag = this.#view.getUint8(this.#at++);
    const number = this.value() as number;
    const bytes = tag === tags.BLOB ? this.#encoded.blobs![number] : this.#bytes.subarray(this.#at, this.#at += number);
    const isShared = tag === tags.BLOB && bytes.buffer instanceof SharedArrayBuffer;
    if (isShared && (this.#freezes || this.#options.shareBlobs)) return lend(bytes.buffer);
    const buffer = new ArrayBuffer(bytes.length, options);
    new Uint8Array(buffer).set(bytes);
    return buffer;
  }
}

function tablesOf(bytes: Buffer): Tables {
  return JSON.parse(bytes.toString("utf8", HEADER_BYTES + bytes.readUIntLE(0, 6) + bytes.readUIntLE(6, 6)));
}

/** The first keys of an encoded plain object, which is not decoded for them. Other values have none. */
export function firstKeys({ bytes: { buffer, byteOffset, length } }: Encoded): readonly string[] {
  const bytes = Buffer.from(buffer, byteOffset, length);
  const isRecord = bytes[HEADER_BYTES] === tags.RECORD || bytes[HEADER_BYTES] === tags.LONG_RECORD;
  return isRecord ? tablesOf(bytes)[0][bytes.readUInt16LE(HEADER_BYTES + 1)] : [];
}

/**
 * A fresh copy of the value that has these bytes.
 *
 * @throws {TransferError} if it holds an instance of a class that this thread has not registered.
 */
export function decode(encoded: Encoded, options: DecodeOptions = {}): unknown {
  return new Decoder(encoded, options).whole();
}
