import { noteSecretsOf } from "../../base/secrets/secret_keys.ts";
import { preview } from "../../base/wording.ts";
import { fillArguments } from "../define/arguments.ts";
import { decode } from "../values/decode.ts";
import { encode } from "../values/encode.ts";
import type { Encoded } from "../values/format.ts";
import { ListValue } from "../values/list_value.ts";
import { isPrimitive } from "../values/obstacles.ts";
import { pack } from "../values/packing.ts";
import { copyOf, ownOf, Value } from "../values/value.ts";
import type { Attempt } from "./executor.ts";

type Call = Pick<Attempt, "args" | "resultOf" | "moved">;

/** Arguments on their way. Each result among them travels by itself, so that its bytes are not encoded again. */
export interface PackedArguments<Form> {
  /** Without a shape, these are the arguments. */
  readonly inputs: readonly Form[];
  /** The list of arguments, with a number in the place of each input. */
  readonly shape?: Encoded;
}

/** Gives each Value that the encoder meets a number, which is its place in `inputs`. */
function numbering(inputs: Value[]): (object: object) => number | undefined {
  return (object) => object instanceof Value ? inputs.push(object) - 1 : undefined;
}

/** The result of a map travels as those of its items. */
function spread(result: unknown): unknown {
  return result instanceof ListValue ? result.items : result;
}

/** A function that makes one copy of each Value, so that a result that is passed twice is one object. */
function reader(moved?: Call["moved"]): (value: unknown) => unknown {
  let copies: Map<Value, unknown> | undefined;
  return (value) => {
    if (!(value instanceof Value)) return value;
    if (!(copies ??= new Map()).has(value)) copies.set(value, moved?.get(value) ? value.own : value.read());
    return copies.get(value);
  };
}

/** A task's own copies of the Values among `values`. */
export function readAll(values: readonly unknown[]): unknown[] {
  return values.map(reader());
}

/**
 * Undefined if all results that an attempt takes are here, but for those that `isThere` picks. Else it resolves when
 * they are.
 */
export function fetchInputs({ moved }: Call, isThere?: (value: Value) => boolean): Promise<unknown> | undefined {
  const fetches = moved && [...moved.keys()].flatMap((value) => isThere?.(value) ? [] : value.fetch() ?? []);
  return fetches?.length ? Promise.all(fetches) : undefined;
}

/**
 * An attempt's arguments for another thread, with each input in the form that `convert` gives it.
 *
 * @throws {TransferError} with the path to a part that cannot cross.
 */
export function packArguments<Form>(
  { args, resultOf }: Call,
  convert: (value: unknown, label: string) => Form,
  portable = false,
): PackedArguments<Form> {
  const values = fillArguments(args!, (input) => spread(resultOf(input)));
  if (values.every((value) => isPrimitive(value) || value instanceof Value)) {
    return { inputs: values.map((value, place) => convert(value, `args[${place}]`)) };
  }
  const inputs: Value[] = [];
  const shape = pack(values, "args", { inputOf: numbering(inputs), portable }) as Encoded;
  // Only the whole list tells the path to what a task on this thread has made.
  if (!inputs.every((input) => input.trySnapshot())) {
    const isSound = (result: unknown) => result instanceof Value && result.trySnapshot();
    pack(fillArguments(args!, (input) => isSound(resultOf(input)) ? null : ownOf(resultOf(input))), "args");
  }
  return { inputs: inputs.map((input) => convert(input, "an argument")), shape };
}

/** The arguments that were packed, with `inputs` in their places. */
export function unpackArguments(shape: Encoded | undefined, inputs: unknown[], unopened = false): unknown[] {
  return shape ? decode(shape, { inputs, unopened }) as unknown[] : inputs;
}

/** An attempt's own copies of its arguments, on this thread. One that cannot cross is passed as it is. */
export function localArguments({ args, resultOf, moved }: Call): unknown[] {
  const read = reader(moved);
  return fillArguments(args!, resultOf).map((value, place) => {
    if (isPrimitive(value) || value instanceof Value) return read(value);
    if (args!.holders.length === 0) return copyOf(value);
    const inputs: Value[] = [];
    let shape: Encoded;
    try {
      shape = encode(value, { inputOf: numbering(inputs) });
    } catch {
      return fillArguments(args!, (input) => read(resultOf(input)))[place];
    }
    return decode(shape, { inputs: inputs.map(read) });
  });
}

/** How many arguments a failure shows. Results larger than this together are not decoded for it. */
const [SHOWN_ARGUMENTS, SHOWN_BYTES] = [10, 16 * 2 ** 20];

/** A short view of an attempt's first arguments, for its error. */
export function previewArguments({ args, resultOf, moved }: Call): string[] {
  const note = (text: string) => ({ [Symbol.for("nodejs.util.inspect.custom")]: () => text });
  let room = SHOWN_BYTES;
  const shown = (value: unknown) => {
    if (!(value instanceof Value)) return value;
    if (moved?.get(value)) return note("(moved)");
    const { size } = value;
    if (size > room) return note(`(${(size / 2 ** 20).toFixed(1)} MiB)`);
    room -= size;
    try {
      return value.read();
    } catch {
      return note("(not readable on the main thread)");
    }
  };
  const values = fillArguments(args!, (input) => shown(resultOf(input))).slice(0, SHOWN_ARGUMENTS);
  for (const value of values) noteSecretsOf("", value);
  return values.map(preview);
}
