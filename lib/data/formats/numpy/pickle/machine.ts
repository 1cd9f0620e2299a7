// Follows the instructions of a pickle, of protocols 0 to 5, without recursion and without calling anything.
import { preview } from "../../../../base/wording.ts";
import { DataError } from "../../../array/array.ts";
import { OBJECT_BYTES, type Spend } from "../memory_budget.ts";
import { Call, damaged, Global, type GlobalName, notPlain, OldString, type Part } from "./parts.ts";
import { PickleReader } from "./reader.ts";

const DICTS: readonly GlobalName[] = ["builtins.dict", "collections.OrderedDict", "collections.defaultdict"];
const WITH_STATE: readonly GlobalName[] = ["numpy.dtype", "numpy.core.multiarray._reconstruct"];
const [STOP, LAST_PROTOCOL] = [0x2e, 5];

class Machine {
  readonly input: PickleReader;
  #stack: Part[] = [];
  /** The stacks that marks have put aside. */
  readonly #marked: Part[][] = [];
  /** Not an array, since the file picks the places. */
  readonly memo = new Map<unknown, Part>();

  constructor(input: PickleReader) {
    this.input = input;
  }

  misplaced(): DataError {
    return damaged(`the instruction before byte ${this.input.position} does not fit what came before it`);
  }

  push(part: Part): void {
    this.#stack.push(part);
  }

  top(): Part {
    if (this.#stack.length === 0) throw this.misplaced();
    return this.#stack[this.#stack.length - 1];
  }

  take(count: number): Part[] {
    if (this.#stack.length < count) throw this.misplaced();
    return this.#stack.splice(-count);
  }

  mark(): void {
    this.#marked.push(this.#stack);
    this.#stack = [];
  }

  takeMarked(): Part[] {
    if (this.#marked.length === 0) throw this.misplaced();
    const parts = this.#stack;
    this.#stack = this.#marked.pop()!;
    return parts;
  }

  discard(): void {
    if (this.#stack.pop() === undefined) this.takeMarked();
  }

  /** The call on top, which must be of one of `names`. */
  topCall(names: readonly GlobalName[]): Call {
    const top = this.top();
    if (top instanceof Call && names.includes(top.name)) return top;
    throw this.misplaced();
  }

  /** Puts parts into the list, the set or the dict on top. */
  add(parts: Part[], to: "list" | "set" | "dict"): void {
    const target = to === "list" ? this.top() : this.topCall(to === "set" ? ["builtins.set"] : DICTS).items;
    if (!Array.isArray(target) || (to === "dict" && parts.length % 2 === 1)) throw this.misplaced();
    for (const part of parts) target.push(part);
  }

  /** Starts a set or a dict. */
  create(parts: Part[], kind: "set" | "dict"): void {
    this.push(new Call(`builtins.${kind}`));
    this.add(parts, kind);
  }

  recall(place: unknown): Part {
    if (!this.memo.has(place)) throw this.misplaced();
    return this.memo.get(place)!;
  }

  global([module, name]: Part[]): Global {
    if (typeof module !== "string" || typeof name !== "string") throw this.misplaced();
    return new Global(module, name);
  }

  call([callee, args]: Part[]): Call {
    if (!(callee instanceof Global) || !Array.isArray(args)) throw this.misplaced();
    return new Call(callee.name, args);
  }

  /** The part that is left at the end. */
  result(): Part {
    if (this.#marked.length > 0) throw this.misplaced();
    return this.top();
  }
}

function refuseInstance(machine: Machine, callee: Part): never {
  throw callee instanceof Global ? notPlain(callee.name) : machine.misplaced();
}

function refuseOutside(what: string): never {
  throw new DataError(`The pickle refers to ${what}, which is not in the file. Write it with plain pickle.dump`);
}

/** Each instruction by its code, with the name that pickletools gives it. What it returns goes on the stack. */
const INSTRUCTIONS: Readonly<Record<number, (machine: Machine, input: PickleReader) => Part | void>> = {
  0x80: /* PROTO */ (_, input) => {
    const protocol = input.unsigned(1);
    if (protocol > LAST_PROTOCOL) throw damaged(`it has protocol ${protocol}, and the last is ${LAST_PROTOCOL}`);
  },
  0x95: /* FRAME */ (_, input) => void input.skip(8),
  0x28: /* MARK */ (machine) => machine.mark(),
  0x30: /* POP */ (machine) => machine.discard(),
  0x31: /* POP_MARK */ (machine) => void machine.takeMarked(),
  0x32: /* DUP */ (machine) => machine.top(),

  0x70: /* PUT */ (machine, input) => void machine.memo.set(input.intLine(), machine.top()),
  0x71: /* BINPUT */ (machine, input) => void machine.memo.set(input.unsigned(1), machine.top()),
  0x72: /* LONG_BINPUT */ (machine, input) => void machine.memo.set(input.unsigned(4), machine.top()),
  0x94: /* MEMOIZE */ (machine) => void machine.memo.set(machine.memo.size, machine.top()),
  0x67: /* GET */ (machine, input) => machine.recall(input.intLine()),
  0x68: /* BINGET */ (machine, input) => machine.recall(input.unsigned(1)),
  0x6a: /* LONG_BINGET */ (machine, input) => machine.recall(input.unsigned(4)),

  0x4e: /* NONE */ () => null,
  0x88: /* NEWTRUE */ () => true,
  0x89: /* NEWFALSE */ () => false,
  0x49: /* INT */ (_, input) => input.intLine(),
  0x4c: /* LONG */ (_, input) => input.intLine(),
  0x4b: /* BININT1 */ (_, input) => input.unsigned(1),
  0x4d: /* BININT2 */ (_, input) => input.unsigned(2),
  0x4a: /* BININT */ (_, input) => input.int32(),
  0x8a: /* LONG1 */ (_, input) => input.long(input.unsigned(1)),
  0x8b: /* LONG4 */ (_, input) => input.long(input.unsigned(4)),
  0x46: /* FLOAT */ (_, input) => input.floatLine(),
  0x47: /* BINFLOAT */ (_, input) => input.double(),

  0x56: /* UNICODE */ (_, input) => input.textLine(),
  0x8c: /* SHORT_BINUNICODE */ (_, input) => input.text(input.unsigned(1)),
  0x58: /* BINUNICODE */ (_, input) => input.text(input.unsigned(4)),
  0x8d: /* BINUNICODE8 */ (_, input) => input.text(input.unsigned(8)),
  0x53: /* STRING */ (_, input) => new OldString(input.quotedLine()),
  0x55: /* SHORT_BINSTRING */ (_, input) => new OldString(input.bytes(input.unsigned(1))),
  0x54: /* BINSTRING */ (_, input) => new OldString(input.bytes(input.unsigned(4))),
  0x43: /* SHORT_BINBYTES */ (_, input) => input.bytes(input.unsigned(1)),
  0x42: /* BINBYTES */ (_, input) => input.bytes(input.unsigned(4)),
  0x8e: /* BINBYTES8 */ (_, input) => input.bytes(input.unsigned(8)),
  0x96: /* BYTEARRAY8 */ (_, input) => input.bytes(input.unsigned(8)),

  0x29: /* EMPTY_TUPLE */ () => [],
  0x85: /* TUPLE1 */ (machine) => machine.take(1),
  0x86: /* TUPLE2 */ (machine) => machine.take(2),
  0x87: /* TUPLE3 */ (machine) => machine.take(3),
  0x74: /* TUPLE */ (machine) => machine.takeMarked(),
  0x5d: /* EMPTY_LIST */ () => [],
  0x6c: /* LIST */ (machine) => machine.takeMarked(),
  0x61: /* APPEND */ (machine) => machine.add(machine.take(1), "list"),
  0x65: /* APPENDS */ (machine) => machine.add(machine.takeMarked(), "list"),
  0x7d: /* EMPTY_DICT */ (machine) => machine.create([], "dict"),
  0x64: /* DICT */ (machine) => machine.create(machine.takeMarked(), "dict"),
  0x73: /* SETITEM */ (machine) => machine.add(machine.take(2), "dict"),
  0x75: /* SETITEMS */ (machine) => machine.add(machine.takeMarked(), "dict"),
  0x8f: /* EMPTY_SET */ (machine) => machine.create([], "set"),
  0x91: /* FROZENSET */ (machine) => machine.create(machine.takeMarked(), "set"),
  0x90: /* ADDITEMS */ (machine) => machine.add(machine.takeMarked(), "set"),

  0x63: /* GLOBAL */ (machine, input) => machine.global([input.line(), input.line()]),
  0x93: /* STACK_GLOBAL */ (machine) => machine.global(machine.take(2)),
  0x52: /* REDUCE */ (machine) => machine.call(machine.take(2)),
  0x62: /* BUILD */ (machine) => {
    const [state] = machine.take(1);
    machine.topCall(WITH_STATE).state = state;
  },

  0x69: /* INST */ (machine, input) => refuseInstance(machine, machine.global([input.line(), input.line()])),
  0x6f: /* OBJ */ (machine) => refuseInstance(machine, machine.takeMarked()[0]),
  0x81: /* NEWOBJ */ (machine) => refuseInstance(machine, machine.take(2)[0]),
  0x92: /* NEWOBJ_EX */ (machine) => refuseInstance(machine, machine.take(3)[0]),
  0x51: /* BINPERSID */ () => refuseOutside("a persistent id"),
  0x97: /* NEXT_BUFFER */ () => refuseOutside("an out-of-band buffer"),
  0x82: /* EXT1 */ () => refuseOutside("a registered extension"),
  0x83: /* EXT2 */ () => refuseOutside("a registered extension"),
  0x84: /* EXT4 */ () => refuseOutside("a registered extension"),
  0x50: /* PERSID */ (_, input) => refuseOutside(`the persistent id ${preview(input.line())}`),
};

/** How files start that are often named like pickles. */
const FOREIGN: readonly (readonly [start: readonly number[], why: string])[] = [
  [[0x1f, 0x8b], "it is compressed with gzip. Unpack it first"],
  [[0x42, 0x5a, 0x68], "it is compressed with bzip2. Unpack it first"],
  [[0xfd, 0x37, 0x7a], "it is compressed with xz. Unpack it first"],
  [[0x50, 0x4b], "it is a zip archive"],
  [[0x93, 0x4e], 'it is a .npy file. Use the loader "numpy"'],
];

/** What a pickle describes. */
export function runPickle(bytes: Uint8Array, spend: Spend): Part {
  if (bytes.length === 0) throw new DataError("The file is empty");
  const foreign = FOREIGN.find(([start]) => start.every((byte, at) => bytes[at] === byte));
  if (foreign) throw new DataError(`The file is no pickle: ${foreign[1]}`);
  const input = new PickleReader(bytes);
  const machine = new Machine(input);
  for (let code = input.unsigned(1); code !== STOP; code = input.unsigned(1)) {
    const instruction = INSTRUCTIONS[code];
    if (!instruction) throw damaged(`0x${code.toString(16)} at byte ${input.position - 1} is no instruction`);
    spend(OBJECT_BYTES);
    const part = instruction(machine, input);
    if (part !== undefined) machine.push(part);
  }
  const [result, rest] = [machine.result(), bytes.length - input.position];
  if (rest > 0) throw new DataError(`The pickle ends ${rest} bytes before the file does. Dump one value a file`);
  return result;
}
