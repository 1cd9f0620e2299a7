/**
 * Labelled arrays with xarray's results, NetCDF and HDF5 files, and the data tree. All of it is plain data, which crosses
 * threads as it is.
 *
 * ```ts
 * import { dataArray, mean, subtract, toList } from "tdrun/data";
 *
 * const rain = dataArray([[1, 2], [3, 6]], { dims: ["day", "town"], coords: { town: ["Bern", "Graz"] } });
 * toList(subtract(rain, mean(rain, "day"))); // [[-1, -2], [1, 2]]
 * ```
 *
 * @module
 */
import "./lib/base/runtime/node/version_check.ts";

export { align, type AlignOptions, broadcast, type Join } from "./lib/data/array/alignment.ts";
export { areaMean, type AreaMeanOptions } from "./lib/data/array/reduce/area_mean.ts";
export {
  type Attrs,
  type Cells,
  type Coords,
  type DataArray,
  DataError,
  type Dataset,
  get,
  isDataArray,
  isDataset,
  type Labelled,
  type Numbers,
  type Values,
  type Variable,
} from "./lib/data/array/array.ts";
export { type Calendar, formatDate } from "./lib/data/array/time/calendar.ts";
export * from "./lib/data/array/combining.ts";
export {
  dataArray,
  type DataArrayOptions,
  dataset,
  type DatasetOptions,
  dates,
  item,
  type Nested,
  toList,
  type VariableInput,
} from "./lib/data/array/create.ts";
export type { NumberType, Scalar } from "./lib/data/array/element_types.ts";
export * from "./lib/data/array/elementwise.ts";
export type { ResampleOptions, Side } from "./lib/data/array/time/frequency.ts";
export type { Operator } from "./lib/data/array/kernels.ts";
export type { Matching, Method, Range } from "./lib/data/array/label_lookup.ts";
export type { Combined, Operand } from "./lib/data/array/operands.ts";
export type { QuantileMethod } from "./lib/data/array/reduce/quantiles.ts";
export type { Dims } from "./lib/data/array/variable_map.ts";
export { groupby, type Grouped, resample } from "./lib/data/array/reduce/grouping.ts";
export * from "./lib/data/array/indexing.ts";
export * from "./lib/data/array/masking.ts";
export { type Axis, findAxis } from "./lib/data/array/cf_axes.ts";
export { type Encoding } from "./lib/data/formats/netcdf/cf_encode.ts";
export { readNetcdf, type ReadNetcdfOptions } from "./lib/data/formats/netcdf/read.ts";
export { writeNetcdf, type WriteNetcdfOptions } from "./lib/data/formats/netcdf/write.ts";
export type { Dtype } from "./lib/data/formats/netcdf/raw_file.ts";
export * from "./lib/data/array/reduce/reductions.ts";
export * from "./lib/data/array/reshaping.ts";
export { type Rolling, rolling, type RollingOptions } from "./lib/data/array/reduce/rolling.ts";
export * from "./lib/data/array/reduce/running.ts";
export { writeHdf5 } from "./lib/data/formats/hdf5/write.ts";
export type { NdArray } from "./lib/data/array/ndarray.ts";
export { nodeAt, read as valueAt } from "./lib/data/tree/access.ts";
export { createGraph, type CreateGraphOptions, type Graph } from "./lib/data/tree/graph.ts";
export type { Loader } from "./lib/data/tree/load.ts";
export { type LoadConfig, loadTree } from "./lib/data/tree/load_tree.ts";
export { formatTree, type FormatTreeOptions } from "./lib/data/tree/printout.ts";
export { stack, type StackedPoint, type StackOptions } from "./lib/data/tree/stacking.ts";
export { combineSweep, type CombineSweepOptions } from "./lib/data/tree/sweep_group.ts";
export * from "./lib/data/tree/nodes.ts";
export { type Weighted, weighted } from "./lib/data/array/reduce/weighted.ts";
