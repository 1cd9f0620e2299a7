import { Buffer } from "node:buffer";
import { types } from "node:util";
import { ObjectSet } from "../../base/runtime/object_set.ts";
import * as tags from "./format.ts";
import { type Encoded, ERRORS, VIEWS } from "./format.ts";
import { errorKeys, hasSymbolKey, isDense, obstacle, TransferError } from "./obstacles.ts";
import { typeOfPrototype, Unopened } from "./registered_types.ts";
import { copyBytes, isLent, LARGE_BYTES } from "./shared_memory.ts";
import { Writer } from "./writer.ts";

/** How a value is encoded. */
export interface EncodeOptions {
  /** For bytes that leave the process: a view brings only its own bytes, and shared memory is copied. */
  readonly portable?: boolean;
  /** For a message to a process, where a copy of a SharedArrayBuffer would pass for the thing itself. */
  readonly refuseShared?: boolean;
  /** For a result with that option: its typed arrays go into shared memory, however small. */
  readonly readonly?: boolean;
  /** Encoding stops with TooLarge once the value has proved larger than this many bytes. */
  readonly limit?: number;
  /** The number under which an object travels beside the bytes, if it does. It is asked only about instances. */
  readonly inputOf?: (object: object) => number | undefined;
}

/** Thrown at a part that cannot cross. `explainRefusal` finds it again, with its path. */
export const REFUSED: unique symbol = Symbol("refused");

class SharedMemoryError extends Error {
  override readonly name = "TransferError";
  override readonly message = "A SharedArrayBuffer cannot cross to another process";
}

/** Deeper objects are filled later, so that depth costs no stack. */
const MOST_DEPTH = 200;

/** An object with more keys, or a value with more kinds of objects, uses its keys as data. Those are spelled out. */
const MOST_KEYS = 64;
const MOST_SHAPES = 16_384;

/** Shared memory is dear to make, so a read-only value with more small arrays has the rest copied. */
const MOST_SMALL_BLOBS = 256;

const { isProxy } = types;
const tagOfView = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Int8Array.prototype), Symbol.toStringTag)!.get!;

/** A list of keys, as a node in the tree of all such lists. */
class Shape {
  readonly keys: string[];
  /** Its number, once an object has had just these keys. */
  id = -1;
  /** The way on that was taken last, which rows take every time. */
  lastKey: string | undefined = undefined;
  last: Shape | undefined = undefined;
  longer: Map<string, Shape> | undefined = undefined;

  constructor(keys: string[]) {
    this.keys = keys;
  }
}

function tagOf(container: object, prototype: object | null): number {
  if (Array.isArray(container)) return tags.SPARSE_ARRAY;
  if (container instanceof Map) return tags.MAP;
  if (container instanceof Set) return tags.SET;
  if (container instanceof Date) return tags.DATE;
  if (container instanceof Error) return tags.ERROR;
  return prototype ? tags.OBJECT : tags.BARE_OBJECT;
}

/** Checks and encodes one value, in one pass. */
class Encoder {
  readonly #out: Writer;
  readonly #options: EncodeOptions;
  readonly #seen = new ObjectSet();
  readonly #order: object[] = [];
  #repeated: Map<object, number> | undefined;
  readonly #noKeys = new Shape([]);
  readonly #shapes: string[][] = [];
  #shapeCount = 0;
  readonly #later: [object, number][] = [];
  /** The registered instances whose data is being encoded. */
  readonly #open: object[] = [];
  /** `for…in` is the fastest way through an object, but would list what a program has added to all objects. */
  readonly #recordPrototype = Object.keys(Object.prototype).length === 0 ? Object.prototype : undefined;
  readonly #beside: { blobs?: Uint8Array[]; shared?: ArrayBufferLike[] } = {};
  #flags = 0;

  constructor(options: EncodeOptions) {
    this.#out = new Writer(options.limit ?? Infinity);
    this.#options = options;
  }

  encode(value: unknown): Encoded {
    try {
      this.#whole(value, 0);
      const repeated: number[] = [];
      this.#repeated && this.#order.forEach((object, place) => {
        const number = this.#repeated!.get(object);
        if (number !== undefined) repeated.push(place, number);
      });
      return { bytes: this.#out.finish(this.#shapes, repeated, this.#flags), ...this.#beside };
    } finally {
      this.#out.close();
    }
  }

  /** A value, and then all of it that was left for later. */
  #whole(value: unknown, depth: number): void {
    const later = this.#later;
    const first = later.length;
    this.#value(value, depth);
    for (let next = first; next < later.length; next++) this.#fill(...later[next], depth);
    later.length = first;
  }

  #value(value: unknown, depth: number): void {
    const out = this.#out;
    if (typeof value === "number") out.number(value);
    else if (typeof value === "string") out.string(value);
    else if (typeof value === "object") value === null ? out.byte(tags.NULL) : this.#object(value, depth + 1);
    else if (typeof value === "boolean") out.byte(value ? tags.TRUE : tags.FALSE);
    else if (value === undefined) out.byte(tags.UNDEFINED);
    else if (typeof value === "bigint") out.byte(tags.BIGINT), out.string(value.toString());
    else throw REFUSED;
  }

  #object(object: object, depth: number): void {
    if (!this.#seen.addNew(object)) return this.#repeat(object);
    this.#order.push(object);
    if (isProxy(object)) throw REFUSED;
    const prototype = Object.getPrototypeOf(object);
    if (depth < MOST_DEPTH && prototype === this.#recordPrototype) {
      if (hasSymbolKey(object)) throw REFUSED;
      return this.#record(object as Record<string, unknown>, depth);
    }
    if (depth < MOST_DEPTH && prototype === Array.prototype && Array.isArray(object)) {
      if (hasSymbolKey(object)) throw REFUSED;
      if (isDense(object)) return this.#array(object, depth);
    }
    this.#other(object, prototype, depth);
  }

  #repeat(object: object): void {
    if (this.#open.includes(object)) {
      throw new TransferError(`the data that encode() gives for a ${object.constructor.name} leads back to it`);
    }
    const repeated = this.#repeated ??= new Map();
    if (!repeated.has(object)) repeated.set(object, repeated.size);
    this.#out.byte(tags.REPEAT);
    this.#out.number(repeated.get(object)!);
  }

  #record(record: Record<string, unknown>, depth: number): void {
    const out = this.#out;
    const at = out.reserve(3);
    let shape = this.#noKeys;
    let isLong = false;
    for (const key in record) {
      const longer: Shape | undefined = isLong ? undefined : shape.lastKey === key ? shape.last : this.#add(shape, key);
      if (longer) shape = longer;
      else isLong = true, out.string(key);
      this.#value(record[key], depth);
    }
    if (isLong) out.byte(tags.END);
    if (shape.id < 0) shape.id = this.#shapes.push(shape.keys) - 1;
    out.view.setUint8(at, isLong ? tags.LONG_RECORD : tags.RECORD);
    out.view.setUint16(at + 1, shape.id, true);
  }

  #add(shape: Shape, key: string): Shape | undefined {
    let longer = shape.longer?.get(key);
    if (!longer) {
      if (shape.keys.length === MOST_KEYS || this.#shapeCount === MOST_SHAPES) return undefined;
      this.#shapeCount++;
      (shape.longer ??= new Map()).set(key, longer = new Shape([...shape.keys, key]));
    }
    shape.lastKey = key;
    return shape.last = longer;
  }

  #array(items: unknown[], depth: number): void {
    this.#out.byte(tags.ARRAY);
    this.#out.number(items.length);
    for (let index = 0; index < items.length; index++) this.#value(items[index], depth);
  }

  #other(object: object, prototype: object | null, depth: number): void {
    const out = this.#out;
    const input = this.#options.inputOf?.(object);
    if (input !== undefined) return out.byte(tags.INPUT), out.number(input);
    if (object instanceof Unopened) return this.#registered(object, object.name, object.data, depth);
    const type = typeOfPrototype(prototype);
    if (type) return this.#registered(object, type.name, type.encode(object), depth);
    if (obstacle(object)) throw REFUSED;
    if (ArrayBuffer.isView(object)) return this.#view(object, depth);
    if (types.isAnyArrayBuffer(object)) return this.#buffer(object);
    if (object instanceof RegExp) return out.byte(tags.REGEXP), out.string(object.source), out.string(object.flags);
    if (types.isBoxedPrimitive(object)) return out.byte(tags.BOXED), this.#value(object.valueOf(), depth);

    if (depth >= MOST_DEPTH) out.byte(tags.LATER);
    const tag = tagOf(object, prototype);
    this.#shell(object, tag);
    if (depth >= MOST_DEPTH) this.#later.push([object, tag]);
    else this.#fill(object, tag, depth);
  }

  #registered(instance: object, name: string, data: unknown, depth: number): void {
    this.#flags |= tags.INEXACT;
    this.#out.byte(tags.REGISTERED);
    this.#out.string(name);
    this.#open.push(instance);
    // Its `decode` must get all of it.
    this.#whole(data, depth);
    this.#open.pop();
  }

  /** Writes what it takes to make `object` empty. */
  #shell(object: object, tag: number): void {
    const out = this.#out;
    out.byte(tag);
    // Each runtime gives an error some keys of its own.
    if (tag === tags.OBJECT || tag === tags.SPARSE_ARRAY || tag === tags.ERROR) this.#flags |= tags.INEXACT;
    if (tag === tags.SPARSE_ARRAY) out.number((object as unknown[]).length);
    if (tag === tags.DATE) out.number((object as Date).getTime());
    if (tag !== tags.ERROR) return;
    out.byte(ERRORS.findIndex((name) => object instanceof Reflect.get(globalThis, name)));
    if (object instanceof DOMException) out.string(object.message), out.string(object.name);
  }

  #fill(object: object, tag: number, depth: number): void {
    const out = this.#out;
    if (tag === tags.MAP || tag === tags.SET) {
      (object as Map<unknown, unknown>).forEach((value, key) => {
        if (tag === tags.MAP) this.#value(key, depth);
        this.#value(value, depth);
      });
      out.byte(tags.END);
    }
    for (const key of tag === tags.ERROR ? errorKeys(object as Error) : Object.keys(object)) {
      out.string(key);
      if (tag === tags.ERROR) this.#value(Object.prototype.propertyIsEnumerable.call(object, key), depth);
      this.#value(Reflect.get(object, key), depth);
    }
    out.byte(tags.END);
  }

  #view(view: ArrayBufferView, depth: number): void {
    const out = this.#out;
    const { buffer, byteOffset, byteLength } = view;
    out.byte(tags.VIEW);
    out.byte(VIEWS.indexOf(Buffer.isBuffer(view) ? "Buffer" : tagOfView.call(view) ?? "DataView"));
    out.number(byteLength);
    const isPart = byteLength < buffer.byteLength;
    if (this.#options.portable && (isPart || buffer instanceof SharedArrayBuffer)) {
      // Its buffer may be a pool with other data in it.
      out.number(0);
      this.#order.push({});
      return this.#contents(new Uint8Array(buffer, byteOffset, byteLength));
    }
    if (isPart) this.#flags |= tags.LOCAL;
    out.number(byteOffset);
    this.#object(buffer, depth);
  }

  #buffer(buffer: ArrayBufferLike): void {
    const out = this.#out;
    if (buffer instanceof SharedArrayBuffer && this.#options.refuseShared) throw new SharedMemoryError();
    if (buffer instanceof SharedArrayBuffer && !isLent(buffer) && !this.#options.portable) {
      this.#flags |= tags.LOCAL;
      out.byte(tags.SHARED);
      return out.number((this.#beside.shared ??= []).push(buffer) - 1);
    }
    if (buffer instanceof ArrayBuffer && buffer.detached) throw new TransferError("an ArrayBuffer in it is detached");
    if (buffer instanceof ArrayBuffer && buffer.resizable) out.byte(tags.RESIZABLE), out.number(buffer.maxByteLength);
    this.#contents(new Uint8Array(buffer));
  }

  #contents(bytes: Uint8Array): void {
    const out = this.#out;
    if (bytes.length < LARGE_BYTES) {
      const isShared = this.#options.readonly && (this.#beside.blobs?.length ?? 0) < MOST_SMALL_BLOBS;
      if (!isShared) return out.byte(tags.BUFFER), out.bytes(bytes);
      this.#flags |= tags.INEXACT;
    }
    out.count(bytes.length);
    const isUnchanging = isLent(bytes.buffer) && bytes.length === bytes.buffer.byteLength;
    out.byte(tags.BLOB);
    out.number((this.#beside.blobs ??= []).push(isUnchanging ? bytes : copyBytes(bytes, true)) - 1);
  }
}

/**
 * The bytes of `value`. They share nothing with it that can change, except the user's own SharedArrayBuffers.
 *
 * @throws {REFUSED} if a part of it cannot cross.
 */
export function encode(value: unknown, options: EncodeOptions = {}): Encoded {
  return new Encoder(options).encode(value);
}
