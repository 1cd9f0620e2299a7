// NetCDF files as labelled arrays.
export { type Axis, findAxis } from "./cf_axes.ts";
export { checkEncoding, type Encoding } from "./cf_encode.ts";
export { describeVariable, readNetcdf, type ReadNetcdfOptions, readSlice, type StoredArray } from "./netcdf_read.ts";
export { type Slice, writeNetcdf, type WriteNetcdfOptions, writeNetcdfSlices } from "./netcdf_write.ts";
export { releaseFiles } from "./open_files.ts";
