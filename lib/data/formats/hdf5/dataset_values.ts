// From HDF5's types to the values that h5py would give.
import type { Dataset, Metadata } from "h5wasm/node";
import { setOwn } from "../../../base/objects.ts";
import { quote } from "../../../base/wording.ts";
import { type Attrs, DataError, sizeOf } from "../../array/array.ts";
import { valueOf } from "../../array/ndarray.ts";
import { ARRAYS } from "../netcdf/raw_file.ts";
import { elementsOf } from "../numpy/element_bytes.ts";
import { nested } from "../numpy/raw_array.ts";
import { attributeBytes, datasetBytes, explainReading, type Owner, partsOf } from "./bytes.ts";
import { CLASS, explainOpening, type Hdf5 } from "./library.ts";

/** h5wasm cannot write h5py's type for booleans. So this attribute lists those of the others that are booleans. */
export const BOOLEAN_ATTRS = "boolean_attrs";

type Bytes = Uint8Array<ArrayBuffer>;

interface Context {
  readonly hdf5: Hdf5;
  readonly owner: Owner;
  /** h5wasm turns the byte order only of a type whose parts all have the same. */
  readonly isMixed: boolean;
  /** Whether bytes stand for booleans. */
  readonly areBooleans: boolean;
}

const UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const PADDING = { terminated: 0, spaces: 2 };
const SCALE_ATTRS = /^(DIMENSION_(LIST|LABELS)|REFERENCE_LIST)$/;

function isBoolean({ enum_type: names, size }: Metadata): boolean {
  return size === 1 && names?.nmembers === 2 && names.members.FALSE === 0 && names.members.TRUE === 1;
}

function numberName({ type, signed, size }: Metadata): string {
  return `${type === CLASS.float ? "float" : signed ? "int" : "uint"}${8 * size}`;
}

/** What a type is called, by numpy if it has a name there. */
export function typeName(type: Metadata): string {
  switch (type.type) {
    case CLASS.integer:
    case CLASS.float:
    case CLASS.bits:
      return numberName(type);
    case CLASS.enum:
      return isBoolean(type) ? "bool" : numberName(type);
    case CLASS.string:
      return "str";
    case CLASS.opaque:
      return "bytes";
    case CLASS.reference:
      return `${type.ref_type} reference`;
    case CLASS.compound:
      return `{${type.compound_type!.members.map((member) => `${member.name}: ${typeName(member)}`).join(", ")}}`;
    case CLASS.ragged:
      return `ragged ${typeName(type.vlen_type!)}`;
    case CLASS.array:
      return `${typeName(type.array_type!)}[${type.array_type!.shape!.join(", ")}]`;
    default:
      return `HDF5 class ${type.type}`;
  }
}

/** The name of a part of `type` that cannot be read. */
function unsupported(type: Metadata): string | undefined {
  for (const part of partsOf(type)) {
    const name = typeName(part);
    if (part.type === CLASS.enum && !part.littleEndian) return "big-endian enum";
    const isOdd = /^(float|u?int)\d+$/.test(name) && !(name in ARRAYS) && name !== "float16";
    if (isOdd || part.ref_type === "region" || !Object.values<number>(CLASS).includes(part.type)) return name;
  }
}

/** The lists are no larger than the bytes that have been read, so they need no budget. */
function lists(items: readonly unknown[], shape: readonly number[]): unknown {
  return nested(items, shape, () => Infinity);
}

function numbers(bytes: Bytes, type: Metadata, shape: readonly number[], context: Context): unknown {
  const { size, signed, littleEndian } = type;
  const isBool = isBoolean(type) || context.areBooleans && size === 1;
  const kind = isBool ? "b" : type.type === CLASS.float ? "f" : signed ? "i" : "u";
  const data = elementsOf(bytes, { kind, size, bigEndian: context.isMixed && !littleEndian }, sizeOf(shape));
  if (!Array.isArray(data)) return valueOf({ data, shape });
  if (shape.length !== 1) return lists(data, shape);
  return signed ? BigInt64Array.from(data as bigint[]) : BigUint64Array.from(data as bigint[]);
}

/** What is not UTF-8 stays bytes, since its encoding could only be guessed. */
function text(bytes: Uint8Array): string | Uint8Array {
  try {
    return UTF8.decode(bytes);
  } catch {
    return bytes.slice();
  }
}

function unpadded(bytes: Uint8Array, { strpad }: Metadata): Uint8Array {
  let end = strpad === PADDING.terminated && bytes.includes(0) ? bytes.indexOf(0) : bytes.length;
  while (end > 0 && (bytes[end - 1] === 0 || strpad === PADDING.spaces && bytes[end - 1] === 0x20)) end--;
  return bytes.subarray(0, end);
}

function decode(bytes: Bytes, type: Metadata, shape: readonly number[], context: Context): unknown {
  const { module } = context.hdf5;
  const count = sizeOf(shape);
  const word = (index: number) => new DataView(bytes.buffer).getUint32(4 * index, true);
  const element = (index: number) => bytes.subarray(index * type.size, (index + 1) * type.size);
  const each = (make: (index: number) => unknown) => lists(Array.from({ length: count }, (_, i) => make(i)), shape);
  switch (type.type) {
    case CLASS.string:
      if (!type.vlen) return each((i) => text(unpadded(element(i), type)));
      return each((i) => {
        const start = word(i);
        return start === 0 ? "" : text(module.HEAPU8.subarray(start, module.HEAPU8.indexOf(0, start)));
      });
    case CLASS.opaque:
      return each((i) => element(i).slice());
    case CLASS.reference:
      return each((i) =>
        element(i).some(Boolean) ? module.get_referenced_name(context.owner.file_id, element(i), true) : null
      );
    case CLASS.ragged:
      return each((i) => {
        const [length, start, inner] = [word(2 * i), word(2 * i + 1), type.vlen_type!];
        return decode(module.HEAPU8.slice(start, start + length * inner.size), inner, [length], context);
      });
    case CLASS.array:
      return decode(bytes, type.array_type!, [...shape, ...type.array_type!.shape!], context);
    case CLASS.compound:
      return Object.fromEntries(type.compound_type!.members.map((member) => {
        const column = new Uint8Array(count * member.size);
        for (let from = member.offset, to = 0; to < column.length; from += type.size) {
          for (let byte = 0; byte < member.size; byte++) column[to++] = bytes[from + byte];
        }
        return [member.name, decode(column, member, shape, context)];
      }));
    default:
      return numbers(bytes, type, shape, context);
  }
}

function decoder(hdf5: Hdf5, owner: Owner, type: Metadata, areBooleans: boolean): (bytes: Bytes) => unknown {
  const isMixed = partsOf(type).some(({ littleEndian }) => littleEndian);
  return (bytes) => decode(bytes, type, type.shape!, { hdf5, owner, isMixed, areBooleans });
}

/** All values of a dataset. A compound type gives a record of arrays, and a dataset without a shape gives null. */
export function readDataset(hdf5: Hdf5, dataset: Dataset, areBooleans: boolean): unknown {
  const { path, metadata } = dataset;
  if (metadata.shape === null) return null;
  const fault = unsupported(metadata);
  if (fault) throw new DataError(`${quote(path)} has the type ${fault}, which is not supported`);
  return hdf5.checked(
    explainReading(path),
    () => datasetBytes(hdf5, dataset, undefined, decoder(hdf5, dataset, metadata, areBooleans)),
  );
}

/** The attributes of an object, and whether HDF5's own ones among them label its dimensions. */
export function readAttrs(hdf5: Hdf5, owner: Owner): { attrs: Attrs; hasScales: boolean } {
  const { module, checked } = hdf5;
  function read(name: string, areBooleans: boolean): unknown {
    const type = module.get_attribute_metadata(owner.file_id, owner.path, name);
    if (type.shape === null) return null;
    // One odd attribute is no reason to withhold the data.
    const fault = unsupported(type);
    if (fault) return `(${fault}, which is not supported)`;
    return attributeBytes(hdf5, owner, name, type, decoder(hdf5, owner, type, areBooleans));
  }
  return checked(explainOpening, () => {
    const names = module.get_attribute_names(owner.file_id, owner.path);
    const booleans = names.includes(BOOLEAN_ATTRS) ? read(BOOLEAN_ATTRS, false) : undefined;
    const attrs: Record<string, unknown> = {};
    for (const name of names) {
      if (SCALE_ATTRS.test(name) || name === BOOLEAN_ATTRS && Array.isArray(booleans)) continue;
      setOwn(attrs, name, read(name, Array.isArray(booleans) && booleans.includes(name)));
    }
    if (attrs.CLASS === "DIMENSION_SCALE") { for (const name of ["CLASS", "NAME"]) delete attrs[name]; }
    return { attrs, hasScales: names.includes("DIMENSION_LIST") || names.includes("DIMENSION_LABELS") };
  });
}
