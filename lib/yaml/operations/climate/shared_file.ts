import { isDeepStrictEqual } from "node:util";
import { quote } from "../../../base/wording.ts";
import { type DataArray, DataError, type Dataset, type Variable, variableOf } from "../../../data/array/array.ts";
import { onGridOf } from "../../../data/array/same_grid.ts";

/** An array that goes into a file with others, and where it comes from. */
export interface Member {
  readonly array: DataArray & { readonly name: string };
  readonly origin: string;
}

/**
 * One dataset of arrays on one grid, without touching their values. `dropped` names the coordinates on which they
 * disagree and that label no dimension, such as the heights at which temperature and wind are taken.
 *
 * @throws {DataError} if two have one name, or other labels along one dimension.
 */
export function sharedDataset(members: readonly Member[]): { dataset: Dataset; dropped: string[] } {
  const [variables, coords] = [new Map<string, Variable>(), new Map<string, Variable>()];
  const dropped = new Set<string>();
  const earlier: { array: DataArray; origin: string }[] = [];
  for (const { array: own, origin } of members) {
    const namesake = earlier.find(({ array }) => array.name === own.name);
    if (namesake) {
      throw new DataError(
        `${namesake.origin} and ${origin} are both called ${quote(own.name)}. Give one of them a "rename"`,
      );
    }
    const array = earlier.reduce<DataArray>((own, other) => onGridOf(other.array, own, [other.origin, origin]), own);
    earlier.push({ array, origin });
    variables.set(own.name, variableOf(array));
    for (const [name, coord] of Object.entries(array.coords)) {
      const other = coords.get(name) ?? coords.set(name, coord).get(name)!;
      if (isDeepStrictEqual([other.dims, other.data], [coord.dims, coord.data])) continue;
      // One variable's single level gives way to the levels of another.
      if (array.dims.includes(name)) coords.set(name, coord);
      dropped.add(name);
    }
  }
  const dims = new Set(earlier.flatMap(({ array }) => array.dims));
  for (const name of dropped) if (!dims.has(name)) coords.delete(name);
  const clash = [...variables.keys()].find((name) => coords.has(name));
  if (clash) throw new DataError(`${quote(clash)} is both a variable and a coordinate. Give it a "rename"`);
  return {
    dataset: {
      kind: "Dataset",
      variables: Object.fromEntries(variables),
      coords: Object.fromEntries(coords),
      attrs: {},
    },
    dropped: [...dropped],
  };
}
