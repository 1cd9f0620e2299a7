// A file holds the cells of a coordinate in a variable of their own, which the attribute `bounds` names.
import { type Cells, type Dataset, type Numbers, sizesOf, type Variable } from "../../array/array.ts";
import { endsOf } from "../../array/cells.ts";
import { findAxis } from "../../array/cf_axes.ts";
import { halfwayCells } from "../../array/reduce/cell_sizes.ts";
import { transpose } from "../../array/reshaping.ts";

function cellsIn(coord: Variable, bounds: Variable | undefined): Cells | undefined {
  const across = bounds?.dims.filter((dim) => !coord.dims.includes(dim)) ?? [];
  if (!bounds || across.length !== 1 || bounds.dims.length !== coord.dims.length + 1) return undefined;
  if (bounds.data.length !== 2 * coord.data.length || Array.isArray(bounds.data)) return undefined;
  const { data } = transpose({ ...bounds, kind: "DataArray", coords: {} }, ...coord.dims, ...across);
  return { labels: Float64Array.from(coord.data as Numbers), ends: Float64Array.from(data as Numbers) };
}

/**
 * `dataset` with the cells of its coordinates, from the variables that `boundsNamed` gives. Without those, latitudes
 * and longitudes get theirs from their neighbours now, since a selection may leave the neighbours out.
 */
export function withCells(dataset: Dataset, boundsNamed: (name: string) => Variable | undefined): Dataset {
  const axes = (["latitude", "longitude"] as const).map((axis) => [findAxis(dataset, axis), axis] as const);
  const coords = Object.entries(dataset.coords).map(([name, coord]) => {
    if (coord.dims.length > 1 || Array.isArray(coord.data)) return [name, coord];
    const axis = coord.dims[0] === name ? axes.find(([found]) => found === name)?.[1] : undefined;
    const { bounds } = coord.attrs;
    const cells = cellsIn(coord, typeof bounds === "string" ? boundsNamed(bounds) : undefined) ??
      (axis && halfwayCells(coord, axis));
    return [name, cells ? { ...coord, cells } : coord];
  });
  return { ...dataset, coords: Object.fromEntries(coords) };
}

/** `dataset` with each variable that a `bounds` names, or without that attribute if the cells are not known. */
export function withBounds(dataset: Dataset): Dataset {
  const coords = { ...dataset.coords };
  const sizes = sizesOf(dataset);
  const isTaken = (name: string) => name in coords || name in dataset.variables;
  let side = "bnds";
  while (isTaken(side) || (sizes.get(side) ?? 2) !== 2) side += "_";
  for (const [name, coord] of Object.entries(dataset.coords)) {
    const { bounds, ...attrs } = coord.attrs;
    if (typeof bounds !== "string" || isTaken(bounds)) continue;
    const ends = coord.cells && endsOf(coord);
    if (!ends || ends.includes(undefined)) coords[name] = { ...coord, attrs };
    else {
      const { dims, shape, calendar, encoding } = coord;
      const data = Float64Array.from(ends.flat() as number[]);
      coords[bounds] = { dims: [...dims, side], shape: [...shape, 2], data, attrs: {}, calendar, encoding };
    }
  }
  return { ...dataset, coords };
}
