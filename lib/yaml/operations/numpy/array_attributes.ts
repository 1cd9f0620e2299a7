import { quote } from "../../../base/wording.ts";
import { type DataArray, type Dataset, get, isLabelled, type Labelled, sizesOf } from "../../../data/array/array.ts";
import { toList } from "../../../data/array/create.ts";
import { valueOf } from "../../../data/array/ndarray.ts";
import type { NdArray } from "../../../data/array/ndarray.ts";
import { transpose } from "../../../data/array/reshaping.ts";
import { datePart, partsOf } from "../../../data/array/time/date_parts.ts";
import { raise } from "../python/exceptions.ts";
import { asString, isNdArray, isNone, isRecord, type NumberArray, typeName, wrongType } from "../python/values.ts";
import { dtypeOf } from "./dtypes.ts";
import { gridOf, permuted } from "./grid.ts";

type AnyArray = NumberArray | NdArray | Labelled;
type Readers<T> = Readonly<Record<string, (owner: T) => unknown>>;

const dataOf = (array: NumberArray | NdArray | DataArray) => "data" in array ? array.data : array;
const shapeOf = (array: NumberArray | NdArray | DataArray) => "shape" in array ? [...array.shape] : [array.length];
const itemSize = (array: NumberArray | NdArray | DataArray) => (dataOf(array) as NumberArray).BYTES_PER_ELEMENT;

const OF_ELEMENTS: Readers<NumberArray | NdArray | DataArray> = {
  shape: shapeOf,
  ndim: (array) => shapeOf(array).length,
  size: (array) => dataOf(array).length,
  dtype: (array) => dtypeOf(dataOf(array)),
  itemsize: itemSize,
  nbytes: (array) => itemSize(array) * dataOf(array).length,
};

const OF_NUMPY: Readers<NumberArray | NdArray> = {
  ...OF_ELEMENTS,
  T: (array) => isNdArray(array) ? valueOf(permuted(array, [...array.shape.keys()].reverse())) : array,
  data: (array) => array,
};

function arraysOf(owner: Labelled, variables: object): Record<string, DataArray> {
  return Object.fromEntries(Object.keys(variables).map((name) => [name, get(owner, name)]));
}

const sizes = (owner: Labelled) => Object.fromEntries(sizesOf(owner));

const OF_LABELLED: Readers<Labelled> = {
  sizes,
  coords: (owner) => arraysOf(owner, owner.coords),
  attrs: (owner) => owner.attrs,
};

function plainValues(array: DataArray): unknown {
  return ArrayBuffer.isView(array.data) && !array.calendar ? valueOf(gridOf(array)) : toList(array);
}

const OF_DATA_ARRAY: Readers<DataArray> = {
  ...OF_ELEMENTS,
  ...OF_LABELLED,
  T: (array) => transpose(array),
  values: plainValues,
  data: plainValues,
  name: (array) => array.name ?? null,
  dims: (array) => [...array.dims],
  dt: (array) => Object.fromEntries(partsOf(array.calendar).map((part) => [part, datePart(array, part)])),
  encoding: (array) => array.encoding ?? {},
};

const OF_DATASET: Readers<Dataset> = {
  ...OF_LABELLED,
  dims: sizes,
  data_vars: (dataset) => arraysOf(dataset, dataset.variables),
  variables: (dataset) => arraysOf(dataset, { ...dataset.variables, ...dataset.coords }),
};

function readersOf(owner: AnyArray): Readers<never> {
  return !isLabelled(owner) ? OF_NUMPY : owner.kind === "Dataset" ? OF_DATASET : OF_DATA_ARRAY;
}

function variableNames(owner: AnyArray): string[] {
  return isLabelled(owner) ? Object.keys({ ...owner.coords, ...owner.kind === "Dataset" && owner.variables }) : [];
}

/** The attributes of an array or a dataset. Its variables, coordinates and `attrs` count, as they do in xarray. */
export function attributeNames(owner: AnyArray): string[] {
  return [
    ...Object.keys(readersOf(owner)),
    ...variableNames(owner),
    ...isLabelled(owner) ? Object.keys(owner.attrs) : [],
  ];
}

/** The attribute that numpy or xarray gives an array or a dataset, or undefined if there is none. */
export function arrayAttribute(owner: AnyArray, name: string): unknown {
  const readers = readersOf(owner);
  if (Object.hasOwn(readers, name)) return readers[name](owner as never);
  if (!isLabelled(owner)) return undefined;
  if (variableNames(owner).includes(name)) return get(owner, name);
  return Object.hasOwn(owner.attrs, name) ? owner.attrs[name] : undefined;
}

/** A copy with another `name` or other `attrs`. Setting anything else would leave the parts at odds. */
export function withArrayAttribute(owner: AnyArray, name: string, value: unknown): Labelled {
  if (isLabelled(owner) && name === "attrs") {
    return { ...owner, attrs: isRecord(value) ? value : wrongType("attrs", "a dict", value) };
  }
  if (isLabelled(owner) && owner.kind === "DataArray" && name === "name") {
    return { ...owner, name: isNone(value) ? undefined : asString(value, "The name") };
  }
  raise("AttributeError", `The attribute ${quote(name)} cannot be set on a ${typeName(owner)}`);
}
