import { quote } from "../../base/wording.ts";
import { checkDim, type Coords, DataError, type Labelled, labelled, sizesOf, type Variable } from "./array.ts";

/** One dimension, several, or `"..."` for all of them. */
export type Dims = string | readonly string[];

/**
 * The names that `dims` stands for: all that `sources` have if it is left out.
 *
 * @throws {DataError} if one is unknown or given twice.
 */
export function dimsNamed(dims: Dims | undefined, ...sources: Labelled[]): string[] {
  const all = [...new Set(sources.flatMap((source) => [...sizesOf(source).keys()]))];
  if (dims === undefined || dims === "...") return all;
  return [dims].flat().map((dim, at, names) => {
    if (names.indexOf(dim) < at) throw new DataError(`The dimension ${quote(dim)} is given twice`);
    return all.includes(dim) ? dim : checkDim(sources[0], dim);
  });
}

/** Those of `coords` that lie along none of `dims`. */
export function coordsAcross(coords: Coords, dims: readonly string[]): Coords {
  return Object.fromEntries(
    Object.entries(coords).filter(([, coord]) => !coord.dims.some((dim) => dims.includes(dim))),
  );
}

/** Changes an array, or each variable of a dataset, which leaves out those that `change` gives nothing for. */
export function changeVariables<T extends Labelled>(
  source: T,
  coords: Coords,
  keepAttrs: boolean,
  change: (variable: Variable) => Variable | undefined,
): T {
  const changed = (variable: Variable) => {
    const result = change(variable);
    return result && keepAttrs ? { ...result, attrs: variable.attrs } : result;
  };
  if (source.kind === "DataArray") return labelled(changed(source)!, coords, source.name) as T;
  const variables = Object.fromEntries(
    Object.entries(source.variables).map(([name, variable]) => [name, changed(variable)]).filter(([, result]) =>
      result
    ),
  );
  return { kind: "Dataset", variables, coords, attrs: keepAttrs ? source.attrs : {} } as T;
}
