// The loaders hdf5, hdf5_proxy and hdf5_as_dask. They are the same, since any dataset is read only when it is used.
import { posix } from "node:path";
import type { Dataset } from "h5wasm/node";
import { checkBoolean, checkOptions, checkRecord, checkString } from "../../../base/checks.ts";
import { setOwn } from "../../../base/objects.ts";
import { quote } from "../../../base/wording.ts";
import { type Attrs, DataError } from "../../array/array.ts";
import { shapeText } from "../../array/ndarray.ts";
import { GROUP_TYPES } from "../../tree/group_types.ts";
import { type Group, group, type Leaf, leaf, type Source, type Unread } from "../../tree/nodes.ts";
import { releaseChangedFiles } from "../open_files.ts";
import { readAttrs, readDataset, typeName } from "./dataset_values.ts";
import { type Axis, canLabel, hasLabels, labelDataset, withoutLabels } from "./dimension_labels.ts";
import { BARE_DIMENSION, explainOpening, type Hdf5, loadHdf5 } from "./library.ts";
import { type Found, linkedFile, locate, memberPath } from "./links.ts";

interface Header {
  readonly dataset: Dataset;
  readonly attrs: Attrs;
  readonly hasScales: boolean;
  /** The name of the type of its values. */
  readonly type: string;
}

const OPTIONS = {
  lower_case_keys: checkBoolean,
  enable_mapping: checkBoolean,
  map_from_attr: checkString,
  load_as_proxy: checkBoolean,
  proxy_kwargs: checkRecord,
  direct_insertion: checkBoolean,
  progress_params: checkRecord,
};

function optionsOf({ options }: Source) {
  // Null is Python's way to ask for the default.
  return checkOptions(
    Object.fromEntries(Object.entries(options).map(([key, value]) => [key, value ?? undefined])),
    OPTIONS,
  );
}

function groupOf(hdf5: Hdf5, found: Found, source: Source, options: ReturnType<typeof optionsOf>): Group {
  const { attrs } = readAttrs(hdf5, found);
  const members: Record<string, Unread> = {};
  for (const name of hdf5.checked(explainOpening, () => hdf5.module.get_names(found.file_id, found.path, false))) {
    const key = options.lower_case_keys ? name.toLowerCase() : name;
    const inside = memberPath(source.inside ?? "/", name);
    if (Object.hasOwn(members, key)) {
      const cause = options.lower_case_keys ? "in lower case. Leave out lower_case_keys" : "as UTF-8";
      throw new DataError(`${quote(members[key].source.inside!)} and ${quote(inside)} have the same name ${cause}`);
    }
    setOwn(members, key, { kind: "Unread", attrs: {}, source: { ...source, inside } });
  }
  const content = options.enable_mapping ? attrs[options.map_from_attr ?? "content"] : undefined;
  return group(members, attrs, GROUP_TYPES.get(String(content)));
}

function headerOf(hdf5: Hdf5, found: Found): Header {
  const dataset = new hdf5.api.Dataset(found.file_id, found.path);
  const metadata = hdf5.checked(explainOpening, () => dataset.metadata);
  const { attrs, hasScales } = readAttrs(hdf5, found);
  const type = typeName(metadata);
  // The way of xarray, and of writeHdf5.
  const { dtype, ...others } = attrs;
  if (dtype === "bool" && /^u?int8$/.test(type)) return { dataset, attrs: others, hasScales, type: "bool" };
  const names = type !== "bool" && metadata.enum_type && { enum: metadata.enum_type.members };
  return { dataset, attrs: { ...names, ...attrs }, hasScales, type };
}

function valuesOf(hdf5: Hdf5, { file, path }: Found, { dataset, type }: Header): unknown {
  const parts = new Set(dataset.metadata.virtual_sources?.map(({ file_name }) => file_name));
  for (const name of parts) {
    // HDF5 would give the fill value instead.
    if (name === "." || name.includes("%") || linkedFile(file, name)) continue;
    throw new DataError(`${quote(path)} takes values from ${quote(name)}, which does not exist`);
  }
  return readDataset(hdf5, dataset, type === "bool");
}

function axesOf(hdf5: Hdf5, found: Found, dataset: Dataset): Axis[] {
  return hdf5.checked(explainOpening, () =>
    dataset.get_dimension_labels().map((label, axis) => {
      const attached = dataset.get_attached_scales(axis).map((path) => {
        const header = headerOf(hdf5, { ...found, path });
        const given = header.dataset.get_scale_name();
        const isBare = given?.startsWith(BARE_DIMENSION);
        return { path, header, isBare, name: !isBare && given || posix.basename(path) };
      });
      // HDF5 allows a scale of any shape, such as the edges of bins.
      const scales = attached
        .filter(({ header, isBare }) => !isBare && header.dataset.shape?.join() === String(dataset.shape![axis]))
        .map(({ name, path, header }) => ({
          name,
          attrs: header.attrs,
          value: valuesOf(hdf5, { ...found, path }, header),
        }))
        .filter(({ value }) => canLabel(value));
      return { name: label ?? scales[0]?.name ?? attached[0]?.name, scales };
    }));
}

function leafOf(hdf5: Hdf5, found: Found, source: Source): Leaf {
  const header = headerOf(hdf5, found);
  const { dataset, attrs, hasScales } = header;
  const value = valuesOf(hdf5, found, header);
  const { shape: outer, array_type } = dataset.metadata;
  const shape = [...outer ?? [], ...array_type?.shape ?? []];
  if (!(hasScales || hasLabels(attrs, shape.length)) || !canLabel(value)) return leaf(value, attrs);

  function readLinked(path: string) {
    const target = locate(hdf5, found.file, posix.resolve(posix.dirname(found.path), path));
    if (target.kind !== "dataset") throw new DataError(`${quote(path)} is no dataset`);
    const linked = headerOf(hdf5, target);
    return {
      value: valuesOf(hdf5, target, linked),
      attrs: withoutLabels(linked.attrs, linked.dataset.shape?.length ?? 0),
    };
  }
  try {
    const name = posix.basename(source.inside ?? "");
    const array = labelDataset(
      { name, value, shape, attrs },
      hasScales ? axesOf(hdf5, found, dataset) : [],
      readLinked,
    );
    return leaf(array, attrs);
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    throw new DataError(`its labels are wrong: ${error.message}`);
  }
}

function datatypeOf(hdf5: Hdf5, found: Found): Leaf {
  const type = hdf5.checked(explainOpening, () => hdf5.module.get_datatype_metadata(found.file_id, found.path));
  return leaf(typeName(type), readAttrs(hdf5, found).attrs);
}

/** A group whose members are still unread, or a dataset with its values. */
export async function read(source: Source): Promise<Group | Leaf> {
  const options = optionsOf(source);
  const hdf5 = await loadHdf5();
  // HDF5 opens the parts of a virtual dataset by itself.
  releaseChangedFiles();
  const found = locate(hdf5, source.file, source.inside ?? "/");
  switch (found.kind) {
    case "group":
      return groupOf(hdf5, found, source, options);
    case "dataset":
      return leafOf(hdf5, found, source);
    case "datatype":
      return datatypeOf(hdf5, found);
    case "dead end":
      throw new DataError(`it is ${found.description}`);
  }
}

/** As {@link read}, but a dataset stays unread, with its attributes and a summary. */
export async function peek(source: Source): Promise<Group | Unread> {
  const options = optionsOf(source);
  const hdf5 = await loadHdf5();
  const found = locate(hdf5, source.file, source.inside ?? "/");
  const unread = (summary: string, attrs: Attrs): Unread => ({ kind: "Unread", attrs, source, summary });
  switch (found.kind) {
    case "group":
      return groupOf(hdf5, found, source, options);
    case "dataset": {
      const { dataset: { shape }, attrs, type } = headerOf(hdf5, found);
      return unread(`${type} ${shape ? shapeText(shape) : "without a shape"}`, attrs);
    }
    case "datatype": {
      const { value, attrs } = datatypeOf(hdf5, found);
      return unread(`the type ${value}`, attrs);
    }
    case "dead end":
      return unread(found.description, {});
  }
}
