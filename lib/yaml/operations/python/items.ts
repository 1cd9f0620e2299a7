import { isPlainObject, setOwn } from "../../../base/objects.ts";
import { didYouMean, plural, preview } from "../../../base/wording.ts";
import { isDataArray, isLabelled } from "../../../data/array/array.ts";
import { valueOf } from "../../../data/array/ndarray.ts";
import { isTree } from "../../../data/tree/nodes.ts";
import { picked, Slice, withPicked } from "../numpy/array_items.ts";
import { gridOf } from "../numpy/grid.ts";
import { labelledItem, labelledItemAt, withLabelledItem } from "../xarray/labelled_items.ts";
import { ABSENT, findKey, propertyName, valueAt } from "./comparison.ts";
import { raise } from "./exceptions.ts";
import {
  asNumber,
  asWhole,
  codePoints,
  entriesOf,
  isArray,
  isDict,
  isMask,
  isNdArray,
  isNumberArray,
  isRecord,
  iterate,
  type NumberArray,
  toList,
  typeName,
  wrongType,
} from "./values.ts";

function placeOf(index: unknown, size: number, container: unknown): number {
  const place = asWhole(index, `An index into a ${typeName(container)}`);
  if (place < -size || place >= size) {
    raise("IndexError", `Index ${place} is out of range for a ${typeName(container)} of ${plural(size, "item")}`);
  }
  return place < 0 ? place + size : place;
}

/** A new array of the same type. `slice()` would not do: that of a Buffer shares its memory. */
function pick(array: NumberArray, size: number, placeAt: (at: number) => number): NumberArray {
  const kind = (array as ArrayBufferView as Uint8Array)[Symbol.toStringTag];
  const result = new (globalThis[kind] as unknown as new (size: number) => NumberArray)(size);
  for (let at = 0; at < size; at++) result[at] = array[placeAt(at)];
  return result;
}

/** The places that a list of indexes, or of one boolean an element, chooses in an array. */
function chosenPlaces(array: NumberArray, key: unknown): number[] {
  const chosen = toList(key);
  if (!isMask(key) && !(chosen.length > 0 && chosen.every((item) => typeof item === "boolean"))) {
    return chosen.map((index) => placeOf(index, array.length, array));
  }
  if (chosen.length !== array.length) {
    raise("IndexError", `A mask of ${chosen.length} elements does not fit an array of ${array.length}`);
  }
  return [...chosen.keys()].filter((at) => chosen[at]);
}

/** `container[key]`. */
export function getItem(container: unknown, key: unknown): unknown {
  // The form in which a `!slice` crosses threads.
  if (isPlainObject(key) && Object.keys(key).join() === "start,stop,step") {
    key = new Slice(key.start, key.stop, key.step);
  }
  if (isLabelled(container)) return labelledItem(container, key);
  if (isTree(container)) raise("TypeError", 'An expression cannot read from the data tree. Use "select" or "getitem"');
  if (isNdArray(container) || (isNumberArray(container) && (isNdArray(key) || isDataArray(key)))) {
    return getItemAt(container, [key]);
  }
  if (key instanceof Slice) return getSlice(container, key);
  if (isDict(container)) {
    const found = findKey(container, key);
    if (found !== ABSENT) return valueAt(container, found);
    const names = toList(container).slice(0, 1000).filter((name) => typeof name === "string");
    const hint = typeof key === "string" && key.length <= 100 ? didYouMean(key, names) : "";
    raise("KeyError", `The dict has no key ${preview(key)}${hint}`);
  }
  if (isNumberArray(container) && (Array.isArray(key) || isNumberArray(key))) {
    const places = chosenPlaces(container, key);
    return pick(container, places.length, (at) => places[at]);
  }
  const items = typeof container === "string" ? codePoints(container) : container;
  if (typeof items !== "string" && !Array.isArray(items) && !isNumberArray(items)) {
    wrongType("What is indexed", "a list, a dict, a string or an array", container);
  }
  const item = items[placeOf(key, items.length, container)];
  return isMask(container) ? Boolean(item) : item;
}

/** `container[keys[0]][keys[1]]…`. */
export function getNested(container: unknown, keys: unknown): unknown {
  return toList(keys).reduce(getItem, container);
}

/** `container[keys[0], keys[1], …]`: one key for each dimension of an array, or else one tuple. */
export function getItemAt(container: unknown, keys: readonly unknown[]): unknown {
  if (isDataArray(container)) return labelledItemAt(container, keys);
  return isArray(container) ? valueOf(picked(gridOf(container), keys)) : getItem(container, keys);
}

function getSlice(container: unknown, slice: Slice): unknown {
  const items = typeof container === "string" ? toList(container) : container;
  if (!Array.isArray(items) && !isNumberArray(items)) {
    wrongType("What is sliced", "a list, a string or an array", container);
  }
  const places = slice.places(items.length);
  if (isNumberArray(items)) return pick(items, places.length, (at) => places[at]);
  const part = Array.from(places, (place) => items[place]);
  return typeof container === "string" ? part.join("") : part;
}

function setKey(dict: Record<string, unknown>, key: unknown, value: unknown): void {
  setOwn(dict, propertyName(key) ?? wrongType("A key", "a string, a number, a boolean or None", key), value);
}

/** A copy of `container` in which `key` holds `value`. */
export function withItem(container: unknown, key: unknown, value: unknown): unknown {
  if (Array.isArray(container)) return container.with(placeOf(key, container.length, container), value);
  if (container instanceof Map) {
    const found = findKey(container, key);
    return new Map(container).set(found === ABSENT ? key : found, value);
  }
  if (isLabelled(container)) return withLabelledItem(container, key, value);
  if (isNdArray(container)) return valueOf(withPicked(container, key, value));
  if (isRecord(container)) {
    const copy = { ...container };
    setKey(copy, key, value);
    return copy;
  }
  if (!isNumberArray(container)) wrongType("What an item is set in", "a list, a dict or an array", container);
  const several = Array.isArray(key) || isNumberArray(key);
  const places = several ? chosenPlaces(container, key) : [placeOf(key, container.length, container)];
  const values = several ? gridOf(value).data : [asNumber(value, "An element of an array")];
  if (values.length !== 1 && values.length !== places.length) {
    raise("ValueError", `${plural(values.length, "value")} cannot fill ${plural(places.length, "place")}`);
  }
  const copy = pick(container, container.length, (at) => at);
  const convert = isMask(copy)
    ? (number: number) => Number(number !== 0)
    : typeof copy[0] === "bigint"
    ? (number: number) => BigInt(asWhole(number, "An element of an array of BigInts"))
    : Number;
  places.forEach((place, at) => copy[place] = convert(values[at % values.length]));
  return copy;
}

/** `dict(source)`, from a dict or from pairs, always a new plain object. */
export function toDict(source: unknown): Record<string, unknown> {
  const dict: Record<string, unknown> = {};
  for (const entry of isDict(source) ? entriesOf(source) : iterate(source)) {
    const pair = toList(entry);
    if (pair.length !== 2) raise("ValueError", `Each entry of a dict must be a pair, but one is ${preview(entry)}`);
    setKey(dict, pair[0], pair[1]);
  }
  return dict;
}
