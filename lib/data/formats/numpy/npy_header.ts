import { isPlainObject } from "../../../base/objects.ts";
import { preview } from "../../../base/wording.ts";
import { DataError, sizeOf } from "../../array/array.ts";
import type { ByteRange } from "./byte_range.ts";
import { checkShape, type Dtype, type Field, holdsObjects, recordType, simpleType } from "./dtype.ts";
import { latin1, parseLiteral, utf8 } from "./python_literal.ts";
import { checkByteCount, type Layout, layoutOf } from "./raw_array.ts";

const MAGIC = "\x93NUMPY";

/** Enough for tens of thousands of fields. */
const MAX_HEADER = 2 ** 20;

/** A code, or a list of `(name, type)` and `(name, type, shape)`. */
function typeOf(descr: unknown): Dtype {
  if (typeof descr === "string") return simpleType(descr);
  const damaged = () => new DataError(`The header is damaged: ${preview(descr)} is no numpy type`);
  if (!Array.isArray(descr)) throw damaged();
  const fields: Field[] = [];
  let offset = 0;
  for (const entry of descr) {
    const [label, inner, shape = []] = Array.isArray(entry) ? entry : [];
    // A name may come after a title.
    const name = Array.isArray(label) ? label[1] : label;
    if (typeof name !== "string") throw damaged();
    const field = { name, offset, type: typeOf(inner), shape: checkShape(shape) };
    const isPadding = name === "" && field.type.kind === "V";
    if (!isPadding) fields.push(field);
    offset += field.type.size * sizeOf(field.shape);
  }
  return recordType(fields, offset);
}

/** What a .npy file holds, and where that starts. Refuses a file that has not the size for it. */
export function readHeader(range: ByteRange): Layout & { readonly start: number } {
  const head = range.head(12);
  const cutOff = () => new DataError(`The file is cut off: it ends inside its header, after ${range.size} bytes`);
  if (head.length === 0) throw new DataError("The file is empty");
  if (!MAGIC.startsWith(latin1(head.subarray(0, 6)))) {
    const hint = head[0] === 0x80 ? `It looks like a pickle: use the loader "pickle"` : "Write it with numpy.save";
    throw new DataError(`It is no .npy file: it starts with ${preview(latin1(head))}. ${hint}`);
  }
  if (head.length < 12) throw cutOff();
  const [major, minor] = head.subarray(6);
  if (major < 1 || major > 3 || minor > 0) {
    throw new DataError(`Version ${major}.${minor} of the .npy format is not supported, only 1.0, 2.0 and 3.0`);
  }
  const view = new DataView(head.buffer, head.byteOffset);
  const [first, length] = major === 1 ? [10, view.getUint16(8, true)] : [12, view.getUint32(8, true)];
  const start = first + length;
  if (start > range.size) throw cutOff();
  if (length > MAX_HEADER) throw new DataError(`The header has ${length} bytes, and the limit is ${MAX_HEADER}`);

  const bytes = range.head(start).subarray(first);
  const header = parseLiteral(major === 3 ? utf8(bytes) ?? "" : latin1(bytes));
  if (!isPlainObject(header) || typeof header.fortran_order !== "boolean") {
    throw new DataError(`The header is damaged: ${preview(latin1(bytes).trim())}`);
  }
  const layout = layoutOf(typeOf(header.descr), checkShape(header.shape), header.fortran_order);
  if (!holdsObjects(layout.type)) checkByteCount(layout, range.size - start);
  return { ...layout, start };
}
