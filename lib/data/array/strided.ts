// Moves the elements of variables about, and knows nothing of labels.
import { type Labelled, type Numbers, sizeOf, stridesOf, type Values, type Variable, variableOf } from "./array.ts";
import { allocate, convert, isText, type NumberType, typeOf, typeWithMissing } from "./element_types.ts";

/** The length of each dimension, in order. */
export type Sizes = ReadonlyMap<string, number>;

/** Below this many elements a loop beats `set` and `fill`. */
const SHORT_RUN = 24;

/** The dimensions of `variables` in the order in which they appear. */
export function jointSizes(variables: readonly Variable[]): Map<string, number> {
  return new Map(variables.flatMap(({ dims, shape }) => dims.map((dim, axis) => [dim, shape[axis]] as const)));
}

/** Copies `count` neighbouring elements. */
export function copyRun(source: Values, from: number, target: Values, to: number, count: number): void {
  if (count >= SHORT_RUN && !isText(source)) (target as Numbers).set(source.subarray(from, from + count), to);
  else for (let at = 0; at < count; at++) (target as Numbers)[to + at] = source[from + at] as number;
}

/** Zeros or empty strings, of the type of `data`. */
export function blankLike(data: Values, size: number): Values {
  return isText(data) ? new Array<string>(size).fill("") : allocate(typeOf(data) as NumberType, size);
}

/** Reads a variable as if it had the dimensions `sizes`. Each call writes the next `count` elements to `target`. */
export function readerOf(variable: Variable, sizes: Sizes): (target: Values, count: number) => void {
  const { data, dims } = variable;
  const own = stridesOf(variable.shape);
  // From the innermost outwards, with the axes that run on into each other joined.
  const axes: { length: number; stride: number; at: number }[] = [];
  for (const [dim, length] of [...sizes].reverse()) {
    if (length === 1) continue;
    const [stride, inner] = [own[dims.indexOf(dim)] ?? 0, axes.at(-1)];
    if (inner && stride === inner.stride * inner.length) inner.length *= length;
    else axes.push({ length, stride, at: 0 });
  }
  const row = axes.shift() ?? { length: 1, stride: 0, at: 0 };
  let rowStart = 0;
  return (target, count) => {
    const { length, stride } = row;
    for (let done = 0; done < count;) {
      const [run, from] = [Math.min(count - done, length - row.at), rowStart + row.at * stride];
      if (stride === 1) copyRun(data, from, target, done, run);
      else if (stride === 0 && run >= SHORT_RUN) (target as Numbers).fill(data[from] as number, done, done + run);
      else for (let at = 0; at < run; at++) (target as Numbers)[done + at] = data[from + at * stride] as number;
      done += run;
      if ((row.at += run) < length) return;
      row.at = 0;
      for (const axis of axes) {
        rowStart += axis.stride;
        if (++axis.at < axis.length) break;
        rowStart -= axis.stride * axis.length;
        axis.at = 0;
      }
    }
  };
}

/** A variable with the dimensions `sizes`, which include its own: transposed, and repeated along the new ones. */
export function spread(variable: Variable, sizes: Sizes): Variable {
  const [dims, shape] = [[...sizes.keys()], [...sizes.values()]];
  const long = (all: readonly string[]) => JSON.stringify(all.filter((dim) => sizes.get(dim) !== 1));
  if (long(dims) === long(variable.dims)) return { ...variableOf(variable), dims, shape };
  const data = blankLike(variable.data, sizeOf(shape));
  readerOf(variable, sizes)(data, data.length);
  return { ...variableOf(variable), dims, shape, data };
}

/** The elements at `places` along a dimension. The place -1 gives a missing value, and a single place drops `dim`. */
export function takeAlong(variable: Variable, dim: string, places: number | readonly number[]): Variable {
  const axis = variable.dims.indexOf(dim);
  if (axis < 0) return variable;
  if (typeof places === "number") {
    const taken = takeAlong(variable, dim, [places]);
    return { ...taken, dims: taken.dims.toSpliced(axis, 1), shape: taken.shape.toSpliced(axis, 1) };
  }
  const length = variable.shape[axis];
  if (places.length === length && places.every((place, at) => place === at)) return variable;
  const [outer, inner] = [sizeOf(variable.shape.slice(0, axis)), sizeOf(variable.shape.slice(axis + 1))];
  let source = variable.data;
  const gaps = !isText(source) && places.includes(-1);
  if (gaps) source = convert(source as Numbers, typeWithMissing(typeOf(source) as NumberType));
  const data = blankLike(source, outer * places.length * inner);
  if (gaps) (data as Numbers).fill(NaN);
  const runs: { from: number; to: number; count: number }[] = [];
  places.forEach((place, to) => {
    if (place > 0 && places[to - 1] === place - 1) runs.at(-1)!.count++;
    else if (place >= 0) runs.push({ from: place, to, count: 1 });
  });
  for (let block = 0; block < outer; block++) {
    for (const { from, to, count } of runs) {
      copyRun(source, (block * length + from) * inner, data, (block * places.length + to) * inner, count * inner);
    }
  }
  return { ...variableOf(variable), shape: variable.shape.with(axis, places.length), data };
}

/** Whether two variables have the same dimensions and elements. Missing values count as equal. */
export function sameElements(a: Variable, b: Variable): boolean {
  if (JSON.stringify([a.dims, a.shape]) !== JSON.stringify([b.dims, b.shape])) return false;
  if (a.data === b.data) return true;
  for (let at = 0; at < a.data.length; at++) {
    if (a.data[at] !== b.data[at] && !Object.is(a.data[at], b.data[at])) return false;
  }
  return true;
}

/** Changes a variable. The values of an array come without a name. */
export type Change = (variable: Variable, name?: string) => Variable;

/** Changes the values of an array or each variable of a dataset, and with `changeCoord` each coordinate. */
export function changeVariables<T extends Labelled>(from: T, change: Change, changeCoord?: Change): T {
  const each = (all: Readonly<Record<string, Variable>>, apply: Change) =>
    Object.fromEntries(Object.entries(all).map(([name, variable]) => [name, apply(variable, name)]));
  const coords = changeCoord ? each(from.coords, changeCoord) : from.coords;
  if (from.kind === "Dataset") return { ...from, variables: each(from.variables, change), coords };
  const name = from.name !== undefined && { name: from.name };
  return { kind: "DataArray", ...name, ...variableOf(change(variableOf(from))), coords } as T;
}

/** {@link takeAlong} for the values and the coordinates alike. */
export function takeLabelled<T extends Labelled>(from: T, dim: string, places: number | readonly number[]): T {
  const take = (variable: Variable) => takeAlong(variable, dim, places);
  return changeVariables(from, take, take);
}

/** How many elements are not zero at each place along a dimension. */
export function countAlong({ dims, shape, data }: Variable, dim: string): Float64Array {
  const axis = dims.indexOf(dim);
  const [counts, inner] = [new Float64Array(shape[axis]), sizeOf(shape.slice(axis + 1))];
  for (let at = 0, place = 0; at < data.length; place = (place + 1) % counts.length) {
    for (const end = at + inner; at < end; at++) if (data[at] !== 0) counts[place]++;
  }
  return counts;
}
