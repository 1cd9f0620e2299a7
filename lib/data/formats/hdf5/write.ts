// Writes a data tree as HDF5, in the way that the loader hdf5 reads it.
import type { Dataset as Stored, Group as StoredGroup } from "h5wasm/node";
import { isPlainObject } from "../../../base/objects.ts";
import { preview, quote } from "../../../base/wording.ts";
import { type Attrs, DataError, get, isDataArray, isDataset, sizeOf, type Values } from "../../array/array.ts";
import { readValues } from "../../array/create.ts";
import { shapeText } from "../../array/ndarray.ts";
import { GROUP_TYPES } from "../../tree/group_types.ts";
import { type Group, group, isTree, type Leaf, leaf } from "../../tree/nodes.ts";
import { ARRAYS, type Dtype, explaining } from "../netcdf/raw_file.ts";
import { BOOLEAN_ATTRS } from "./dataset_values.ts";
import { labelAttrs, withoutLabels } from "./dimension_labels.ts";
import { loadHdf5 } from "./library.ts";
import { memberPath } from "./links.ts";
import { BLOCK_BYTES, createEmpty, defaultChunks, writeBlocks, writeWhole } from "./output.ts";

interface Elements {
  readonly shape: number[];
  readonly data: Values | BigInt64Array | BigUint64Array;
}

/** Runs a step of writing the object at `inside`. */
type Attempt = <T>(inside: string, action: () => T) => T;

function checkText(text: string): void {
  if (!text.includes("\0") && text.isWellFormed()) return;
  throw new DataError(`HDF5 cannot hold the text ${preview(text)}, which has a NUL or half a character. Write bytes`);
}

function wholeNumbers(items: readonly unknown[]): BigInt64Array | BigUint64Array {
  if (items.every((item) => typeof item === "bigint" || Number.isSafeInteger(item))) {
    const numbers = (items as bigint[]).map(BigInt);
    if (numbers.every((number) => BigInt.asIntN(64, number) === number)) return BigInt64Array.from(numbers);
    if (numbers.every((number) => BigInt.asUintN(64, number) === number)) return BigUint64Array.from(numbers);
  }
  throw new DataError(`${preview(items)} does not fit in 64-bit integers`);
}

function elementsOf(value: unknown): Elements {
  const isBig = (part: unknown) => part instanceof BigInt64Array || part instanceof BigUint64Array;
  if (isBig(value)) return { shape: [value.length], data: value };
  if (value === null) throw new DataError("null cannot be written. Leave it out, or write NaN");
  const isShaped = isPlainObject(value) && value.kind === "ndarray";
  const { shape, data } = readValues(isShaped ? { ...value, dims: [] } : value);
  if (sizeOf(shape) !== data.length) {
    throw new DataError(`${data.length} values do not fit the shape ${shapeText(shape)}`);
  }
  if (Array.isArray(data)) data.forEach(checkText);
  const items = [value].flat(shape.length).flatMap((part): unknown[] => isBig(part) ? [...part] : [part]);
  if (!items.some((item) => typeof item === "bigint")) return { shape: [...shape], data };
  return { shape: [...shape], data: wholeNumbers(items) };
}

/** h5wasm cannot write an empty list of strings that vary in length. */
function textType(texts: readonly string[]): string {
  return texts.length > 0 ? "S" : "S1";
}

function writeAttrs(owner: Stored | StoredGroup, attrs: Attrs): void {
  const booleans: string[] = [];
  for (const [name, value] of Object.entries(attrs)) {
    if (value === undefined) continue;
    explaining(`the attribute ${quote(name)}`, () => {
      checkText(name);
      if (name === "" || name === BOOLEAN_ATTRS) throw new DataError("it needs another name");
      const { shape, data } = elementsOf(value);
      if (data instanceof Uint8ClampedArray) booleans.push(name);
      owner.create_attribute(name, data as Float64Array, shape, Array.isArray(data) ? textType(data) : undefined);
    });
  }
  if (booleans.length > 0) owner.create_attribute(BOOLEAN_ATTRS, booleans, [booleans.length], "S");
}

function createDataset(parent: StoredGroup, name: string, { shape, data }: Elements): Stored {
  if (Array.isArray(data)) {
    return parent.create_dataset({ name, data, shape, dtype: textType(data), track_order: true });
  }
  const numbers = data as Float64Array;
  if (numbers.byteLength <= BLOCK_BYTES) {
    return parent.create_dataset({ name, data: numbers, shape, track_order: true });
  }
  const dtype = (Object.keys(ARRAYS) as Dtype[]).find((dtype) => data instanceof ARRAYS[dtype]) ?? "uint8";
  const chunks = defaultChunks(shape, 0, numbers.BYTES_PER_ELEMENT);
  const stored = createEmpty(parent, name, dtype, shape, chunks);
  writeBlocks(
    shape,
    chunks,
    numbers.BYTES_PER_ELEMENT,
    ({ start, stop }, from, to) => stored.write_slice([[start, stop]], numbers.subarray(from, to)),
  );
  return stored;
}

function writeLeaf(parent: StoredGroup, name: string, { value, attrs }: Leaf): void {
  const elements = elementsOf(value);
  const all = isDataArray(value)
    ? labelAttrs({ ...value, attrs: withoutLabels({ ...value.attrs, ...attrs }, elements.shape.length) })
    : attrs;
  const isBoolean = elements.data instanceof Uint8ClampedArray;
  if (isBoolean && (all.dtype ?? "bool") !== "bool") throw new DataError('booleans cannot have the attribute "dtype"');
  writeAttrs(createDataset(parent, name, elements), isBoolean ? { ...all, dtype: "bool" } : all);
}

function nodeOf(content: unknown): Group | Leaf {
  const node = isTree(content) ? content : leaf(content);
  if (node.kind === "Unread") throw new DataError(`it is still in ${quote(node.source.file)}. Read it first`);
  if (node.kind === "Group") return node;
  const { value, attrs } = node;
  if (isTree(value)) return nodeOf({ ...value, attrs: { ...value.attrs, ...attrs } });
  if (isDataset(value)) {
    const arrays = Object.keys(value.variables).map((name) => [name, get(value, name)]);
    return group(Object.fromEntries(arrays), { ...value.attrs, ...attrs });
  }
  const isRecord = isPlainObject(value) && !isDataArray(value) && value.kind !== "ndarray";
  return isRecord ? group(value, attrs) : node;
}

function attrsWithType({ attrs, type }: Group): Attrs {
  if (type === "plain" || GROUP_TYPES.get(String(attrs.content)) === type) return attrs;
  if (attrs.content === undefined) return { ...attrs, content: type };
  throw new DataError(`the attribute "content" must hold its type, ${type}, but it is ${preview(attrs.content)}`);
}

function writeGroup(stored: StoredGroup, node: Group, attempt: Attempt, above: readonly unknown[]): void {
  attempt(stored.path, () => writeAttrs(stored, attrsWithType(node)));
  for (const [name, given] of Object.entries(node.members)) {
    const content = given?.kind === "Leaf" ? given.value : given;
    if (content === undefined) continue;
    const inner = attempt(memberPath(stored.path, name), () => {
      checkText(name);
      if (name === "" || name === "." || name.includes("/")) {
        throw new DataError(`HDF5 does not allow the name ${quote(name)}. Nest records to make groups`);
      }
      if (above.includes(content)) throw new DataError("it contains itself");
      const member = nodeOf(given);
      if (member.kind === "Group") return { member, stored: stored.create_group(name, true) };
      writeLeaf(stored, name, member);
    });
    if (inner) writeGroup(inner.stored, inner.member, attempt, [...above, content]);
  }
}

/**
 * Writes an HDF5 file, and its folders. It is there whole or not at all. A record or a `group` becomes a group, and a
 * number, a text, a list, an array or a `leaf` becomes a dataset.
 *
 * ```ts
 * import { group, leaf, writeHdf5 } from "tdrun/data";
 *
 * await writeHdf5("out/run.h5", { seed: 7, fox: group({ count: leaf([4, 6, 9], { units: "animals" }) }) });
 * ```
 *
 * @throws {DataError} if HDF5 cannot hold a name or a value, or the file cannot be written.
 */
export async function writeHdf5(path: string, content: Group | object): Promise<void> {
  const hdf5 = await loadHdf5();
  const attempt: Attempt = (inside, action) =>
    explaining(
      `Cannot write ${inside === "/" ? "" : `${quote(inside)} to `}${quote(path)}`,
      () => hdf5.checked((cause) => cause, action),
    );
  const root = attempt("/", () => {
    const node = nodeOf(content);
    if (node.kind === "Group") return node;
    throw new DataError(`the content must be a group or a record, but it is ${preview(content)}`);
  });
  await writeWhole(hdf5, path, (action) => attempt("/", action), (file) => writeGroup(file, root, attempt, [content]));
}
