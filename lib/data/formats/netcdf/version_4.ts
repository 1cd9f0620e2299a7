// Reads NetCDF-4, which is HDF5 with a scale for each dimension.
import type { Dataset, Group, Metadata } from "h5wasm/node";
import { quote } from "../../../base/wording.ts";
import { type Attrs, DataError, type Numbers, sizeOf } from "../../array/array.ts";
import { readingAhead, type Slab, slabShape } from "../../array/stream/slab.ts";
import { attributeBytes, datasetBytes, explainReading } from "../hdf5/bytes.ts";
import { BARE_DIMENSION, CLASS, explainOpening, type Hdf5, loadHdf5, NOT_A_COORDINATE } from "../hdf5/library.ts";
import { padded } from "./padding.ts";
import { ARRAYS, numbersIn, type RawFile, type RawGroup, type RawVariable } from "./raw_file.ts";

const NUMBERS: readonly number[] = [CLASS.integer, CLASS.float, CLASS.enum];
const FILTER = { deflate: 1, shuffle: 2 };
const AHEAD_BYTES = 1 << 25;
const HIDDEN = /^(CLASS|NAME|DIMENSION_(LIST|LABELS)|REFERENCE_LIST|_Netcdf4\w+|_NCProperties|_nc3_strict)$/;

function typeOf({ type, size, signed, vlen }: Metadata): RawVariable["dtype"] {
  if (type === CLASS.string) return size === 1 && !vlen ? "char" : "string";
  const kind = type === CLASS.float ? "float" : signed ? "int" : "uint";
  const name = `${kind}${8 * size}`;
  return NUMBERS.includes(type) && name in ARRAYS ? name as keyof typeof ARRAYS : "other";
}

/** NetCDF marks its UTF-8 as ASCII, which h5wasm would garble. */
function textOf(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes).replaceAll("\0", "");
}

function attrsOf(hdf5: Hdf5, owner: Dataset | Group): Attrs {
  const all = owner.attrs;
  return Object.fromEntries(
    Object.keys(all).filter((name) => !HIDDEN.test(name)).flatMap((name): [string, unknown][] => {
      const metadata = hdf5.module.get_attribute_metadata(owner.file_id, owner.path, name);
      const { type, vlen, shape, total_size } = metadata;
      if (type !== CLASS.string && !NUMBERS.includes(type)) return [];
      if (shape === null) return [[name, type === CLASS.string ? "" : []]];
      if (type === CLASS.string && !vlen && total_size === 1) {
        return [[name, attributeBytes(hdf5, owner, name, metadata, textOf)]];
      }
      const value = owner.get_attribute(name, true);
      return [[name, Array.isArray(value) && value.length === 1 ? value[0] : value]];
    }),
  );
}

function floatAttrsOf(dataset: Dataset): RawVariable["floatAttrs"] {
  return Object.fromEntries(
    Object.entries(dataset.attrs).filter(([, { metadata }]) => metadata.type === CLASS.float)
      .map(([name, { metadata }]) => [name, metadata.size === 4 ? "float32" : "float64"]),
  );
}

function storageOf({ filters, metadata: { chunks } }: Dataset): Attrs {
  const deflate = filters.find(({ id }) => id === FILTER.deflate);
  return {
    ...chunks && { chunksizes: chunks },
    ...deflate && { zlib: true, complevel: deflate.cd_values[0] },
    ...filters.some(({ id }) => id === FILTER.shuffle) && { shuffle: true },
  };
}

function readValues(hdf5: Hdf5, dataset: Dataset, slab?: Slab): ReturnType<RawVariable["read"]> {
  const dtype = typeOf(dataset.metadata);
  if (dtype === "other") throw new DataError(`${quote(dataset.path.slice(1))} holds neither numbers nor text`);
  const shape = slabShape(dataset.shape ?? [], slab);
  const starts = shape.map((_, axis) => axis === slab?.axis ? slab.start : 0);
  if (dtype === "string") {
    return sizeOf(shape) === 0 ? [] : [
      slab ? dataset.slice(starts.map((start, axis) => [start, start + shape[axis]])) : dataset.value,
    ].flat() as string[];
  }
  return datasetBytes(hdf5, dataset, slab, ({ buffer }) => numbersIn(buffer, dtype === "char" ? "uint8" : dtype));
}

const lastName = (path: string) => path.slice(path.lastIndexOf("/") + 1);

function variablesOf(hdf5: Hdf5, datasets: readonly Dataset[], outer: readonly RawVariable[]): RawVariable[] {
  const numbers = (dataset: Dataset, name: string) =>
    name in dataset.attrs ? [dataset.get_attribute(name, true)].flat() : [];
  const scaleNames = new Map(datasets.map((dataset) => [dataset, dataset.get_scale_name()]));
  const scales = datasets.filter((dataset) => scaleNames.get(dataset) !== null);
  const unnamed: string[] = [];

  function dimsOf(dataset: Dataset): string[] {
    const shape = dataset.shape ?? [];
    return shape.map((length, axis) => {
      // A scale cannot have scales, so one of several dimensions lists their numbers.
      const path = !scales.includes(dataset)
        ? dataset.get_attached_scales(axis)[0]
        : axis === 0
        ? dataset.path
        : scales.find((scale) => numbers(scale, "_Netcdf4Dimid")[0] === numbers(dataset, "_Netcdf4Coordinates")[axis])
          ?.path;
      if (path) return lastName(path);
      const key = `${length} ${shape.slice(0, axis).filter((other) => other === length).length}`;
      if (!unnamed.includes(key)) unnamed.push(key);
      return `phony_dim_${unnamed.indexOf(key)}`;
    });
  }

  const stored = datasets.filter((dataset) => !scaleNames.get(dataset)?.startsWith(BARE_DIMENSION));
  const own = stored.map((dataset): RawVariable => {
    const name = lastName(dataset.path).replace(NOT_A_COORDINATE, "");
    const read = (slab?: Slab) => hdf5.checked(explainReading(name), () => readValues(hdf5, dataset, slab));
    const { shape, chunks, size, type } = dataset.metadata;
    return {
      name,
      dims: dimsOf(dataset),
      shape: shape ?? [],
      dtype: typeOf(dataset.metadata),
      attrs: attrsOf(hdf5, dataset),
      floatAttrs: floatAttrsOf(dataset),
      storage: storageOf(dataset),
      read: shape && chunks && type !== CLASS.string && dataset.filters.length > 0
        ? readingAhead(read as (slab?: Slab) => Numbers, { shape, chunks, most: AHEAD_BYTES / size })
        : read,
    };
  });

  const all = [...inherited(own, outer, scales.map(({ path }) => lastName(path))), ...own];
  const lengths = new Map<string, number>();
  for (const { dims, shape } of all) {
    dims.forEach((dim, axis) => lengths.set(dim, Math.max(lengths.get(dim) ?? 0, shape[axis])));
  }
  return all.map((variable) => {
    const most = stored[own.indexOf(variable)]?.metadata.maxshape;
    const mayGrow = (axis: number) => most === undefined || most?.[axis] !== variable.shape[axis];
    return padded(variable, variable.dims.map((dim, axis) => mayGrow(axis) ? lengths.get(dim)! : variable.shape[axis]));
  });
}

/** Those of `outer` that the variables of a group need: the labels of dimensions, and what an attribute names. */
function inherited(own: readonly RawVariable[], outer: readonly RawVariable[], ownDims: string[]): RawVariable[] {
  const found = [...own];
  for (const { dims, attrs } of found) {
    const names = [...dims, ...`${attrs.coordinates ?? ""} ${attrs.bounds ?? ""}`.split(/\s+/).map(lastName)];
    found.push(
      ...outer.filter(({ name, dims }) =>
        names.includes(name) && !found.some((other) => other.name === name) &&
        !dims.some((dim) => ownDims.includes(dim))
      ),
    );
  }
  return found.slice(own.length);
}

/** `outer` has the variables of the groups around it, the nearest first. */
function groupOf(hdf5: Hdf5, group: Group, outer: readonly RawVariable[]): RawGroup {
  return hdf5.checked(explainOpening, () => {
    const members = group.keys().map((name) => group.get(name));
    const variables = variablesOf(hdf5, members.filter((item) => item instanceof hdf5.api.Dataset), outer);
    const around = [...variables, ...outer.filter(({ name }) => !variables.some((own) => own.name === name))];
    const groups = members.filter((item) => item instanceof hdf5.api.Group).map((inner) => {
      let read: RawGroup | undefined;
      return [lastName(inner.path), () => read ??= groupOf(hdf5, inner, around)] as const;
    });
    return {
      attrs: attrsOf(hdf5, group),
      variables: new Map(variables.map((variable) => [variable.name, variable])),
      groups: new Map(groups),
    };
  });
}

/** Loads what it takes to open a NetCDF-4 file. */
export async function hdf5Opener(): Promise<(path: string) => RawFile> {
  const hdf5 = await loadHdf5();
  return (path) => {
    const file = hdf5.checked(explainOpening, () => new hdf5.api.File(path, "r"));
    const close = () => hdf5.close(file.file_id);
    try {
      return { ...groupOf(hdf5, file, []), close };
    } catch (error) {
      close();
      throw error;
    }
  };
}
