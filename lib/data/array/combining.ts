// Joins arrays along a dimension, and variables into a dataset.
import { preview, quote } from "../../base/wording.ts";
import { align, indexOf, type Join } from "./alignment.ts";
import {
  type DataArray,
  DataError,
  type Dataset,
  isLabelled,
  type Labelled,
  labelled,
  sizeOf,
  sizesOf,
  type Variable,
  variableOf,
} from "./array.ts";
import { joinedCells } from "./cells.ts";
import { readCoords } from "./create.ts";
import { allocate, checkSameContent, commonType, isText, type NumberType, typeOf } from "./element_types.ts";
import { KERNELS, runKernel } from "./kernels.ts";
import { unify } from "./operands.ts";
import { blankLike, copyRun, jointSizes, sameElements, spread } from "./strided.ts";

/** Options of {@link merge}. */
export interface MergeOptions {
  /** Which labels stay. By default all. */
  readonly join?: Join;
  /** What to do with a name that several have: by default the values must agree where both are there. */
  readonly compat?: "no_conflicts" | "override";
}

/** Options of {@link concat}. */
export interface ConcatOptions {
  /** Which labels stay along the other dimensions. By default all. */
  readonly join?: Join;
  /** Which variables without the dimension get it: by default all, or those that differ, or none. */
  readonly dataVars?: "all" | "different" | "minimal";
}

type Variables = Readonly<Record<string, Variable>>;

function checkList(list: readonly Labelled[], what: string): void {
  if (Array.isArray(list) && list.every(isLabelled)) return;
  throw new DataError(`${what} takes a list of labelled arrays or datasets, but it got ${preview(list)}`);
}

function checkChoice(name: string, value: string, choices: readonly string[]): void {
  if (!choices.includes(value)) {
    throw new DataError(`${name} must be one of ${choices.join(", ")}, but it is ${preview(value)}`);
  }
}

/** For each name, the variables that have it. */
function grouped(all: readonly Variables[]): [string, Variable[]][] {
  const names = new Set(all.flatMap((variables) => Object.keys(variables)));
  return [...names].map((name) => [name, all.filter((own) => Object.hasOwn(own, name)).map((own) => own[name])]);
}

function joinAlong(name: string, parts: readonly Variable[], dim: string, lengths: readonly number[]): Variable {
  if (parts.length < lengths.length) throw new DataError(`Only some of what is concatenated have ${quote(name)}`);
  checkSameContent(parts, `The parts of ${quote(name)}`);
  const found = jointSizes(parts);
  const sizes = found.has(dim) ? found : new Map([[dim, 0], ...found]);
  sizes.set(dim, lengths.reduce((sum, length) => sum + length));
  const [dims, shape] = [[...sizes.keys()], [...sizes.values()]];
  const axis = dims.indexOf(dim);
  const [outer, inner] = [sizeOf(shape.slice(0, axis)), sizeOf(shape.slice(axis + 1))];
  const data = isText(parts[0].data)
    ? blankLike(parts[0].data, sizeOf(shape))
    : allocate(commonType(parts.map((part) => typeOf(part.data) as NumberType)), sizeOf(shape));
  let offset = 0;
  parts.forEach((part, at) => {
    const [source, run] = [spread(part, new Map(sizes).set(dim, lengths[at])).data, lengths[at] * inner];
    for (let block = 0; block < outer; block++) {
      copyRun(source, block * run, data, block * shape[axis] * inner + offset, run);
    }
    offset += run;
  });
  return { ...variableOf(parts[0]), dims, shape, data, ...joinedCells(parts) };
}

/**
 * Joins arrays, or datasets, along a dimension: one that they have, or a new one, which comes first. An array in its
 * place gives the labels too. The name and the attributes are those of the first.
 *
 * @throws {DataError} if they do not have the same variables, or cannot be aligned.
 */
export function concat<T extends Labelled>(
  list: readonly T[],
  dim: string | Variable,
  { join = "outer", dataVars = "all" }: ConcatOptions = {},
): T {
  checkList(list, "concat");
  checkChoice("dataVars", dataVars, ["all", "different", "minimal"]);
  if (new Set(list.map(({ kind }) => kind)).size !== 1) {
    throw new DataError("concat needs one or more arrays, or one or more datasets");
  }
  if (typeof dim !== "string") {
    if (dim?.dims?.length !== 1) {
      throw new DataError(`The dimension must be a name or labels along one, but it is ${preview(dim)}`);
    }
    const joined = concat(list, dim.dims[0], { join, dataVars });
    const labels = readCoords({ [(dim as DataArray).name ?? dim.dims[0]]: dim }, sizesOf(joined), true);
    return { ...joined, coords: { ...joined.coords, ...labels } };
  }
  const aligned: readonly Labelled[] = align(list, { join, exclude: [dim] });
  const lengths = aligned.map((one) => sizesOf(one).get(dim) ?? 1);
  const isNew = aligned.every((one) => !sizesOf(one).has(dim));
  const combine = (all: readonly Variables[], which: typeof dataVars) =>
    Object.fromEntries(
      grouped(all).map(([name, parts]) => {
        const along = which === "all" || name === dim || parts.some(({ dims }) => dims.includes(dim));
        if (!along && parts.every((part) => sameElements(part, parts[0]))) return [name, parts[0]];
        if (!along && which === "minimal") {
          throw new DataError(`${quote(name)} differs, but does not lie along ${quote(dim)}`);
        }
        return [name, joinAlong(name, parts, dim, lengths)];
      }),
    );
  const coords = combine(aligned.map((one) => one.coords), "different");
  const [first] = aligned;
  if (first.kind === "DataArray") {
    return labelled(
      joinAlong(first.name ?? "the array", aligned as DataArray[], dim, lengths),
      coords,
      first.name,
    ) as T;
  }
  const variables = combine(
    (aligned as Dataset[]).map((one) => one.variables),
    isNew && dataVars === "minimal" ? "all" : dataVars,
  );
  return { ...first, variables, coords } as T;
}

function reconcile(name: string, a: Variable, b: Variable): Variable {
  checkSameContent([a, b], `The parts of ${quote(name)}`);
  if (sameElements(a, b)) return a;
  const { parts, type, restore } = unify([a, b]);
  const merged = runKernel(
    (out, a, b, c) => {
      for (let at = 0; at < out.length; at++) {
        if (a[at] < b[at] || a[at] > b[at]) throw new DataError(`Cannot merge ${quote(name)}, whose values conflict`);
      }
      KERNELS.fill(out, a, b, c);
    },
    parts,
    type,
  );
  return { ...restore(merged), attrs: a.attrs };
}

/**
 * Puts named arrays and the variables of datasets into one dataset, which has the attributes of the first.
 *
 * @throws {DataError} if an array has no name, or two of the same name have different values at the same labels.
 */
export function merge(
  list: readonly Labelled[],
  { join = "outer", compat = "no_conflicts" }: MergeOptions = {},
): Dataset {
  checkList(list, "merge");
  checkChoice("compat", compat, ["no_conflicts", "override"]);
  const aligned = align(list, { join });
  const own = aligned.map((one) => {
    if (one.kind === "Dataset") return one.variables;
    if (one.name === undefined) throw new DataError("An array needs a name to be merged. Use rename");
    return { [one.name]: variableOf(one) };
  });
  const combine = (all: readonly Variables[]) =>
    Object.fromEntries(
      grouped(all).map(([name, parts]) => [
        name,
        aligned.map((one) => indexOf(one, name)).find(Boolean) ??
          parts.reduce((a, b) => compat === "override" ? a : reconcile(name, a, b)),
      ]),
    );
  const [variables, coords] = [combine(own), combine(aligned.map((one) => one.coords))];
  const twice = Object.keys(variables).find((name) => Object.hasOwn(coords, name));
  if (twice !== undefined) throw new DataError(`${quote(twice)} is both a variable and a coordinate`);
  return { kind: "Dataset", variables, coords, attrs: list[0]?.attrs ?? {} };
}
