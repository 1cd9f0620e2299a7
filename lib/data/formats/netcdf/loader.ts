// The loaders netcdf and xr_dataset, and xr_dataarray for a file with one variable.
import { checkBoolean, checkOptions } from "../../../base/checks.ts";
import { plural, printable } from "../../../base/wording.ts";
import { DataError } from "../../array/array.ts";
import { typeOf } from "../../array/element_types.ts";
import { type Group, group, type Leaf, leaf, type Source, type Unread } from "../../tree/nodes.ts";
import { coordinateNames, decoderOf } from "./cf_decode.ts";
import { useFile } from "./open.ts";
import { type RawFile, TRUE_NAME, UNNAMED } from "./raw_file.ts";
import { readNetcdf, readVariable, variableIn } from "./read.ts";

/** These say how xarray reads, which changes no value. */
const passedOver = (value: unknown) => value;
const OPTIONS = {
  decode_times: checkBoolean,
  load_completely: passedOver,
  engine: passedOver,
  chunks: passedOver,
  cache: passedOver,
};

function decodesTimes({ options }: Source): boolean {
  return checkOptions({ ...options, decode_times: options.decode_times ?? undefined }, OPTIONS).decode_times ?? true;
}

function isDataset({ inside, loader }: Source): boolean {
  return inside === undefined && loader !== "xr_dataarray";
}

function namesIn({ variables }: RawFile): string[] {
  return [...variables.values()].filter(({ dtype }) => dtype !== "other").map(({ name }) => name);
}

function onlyVariable(file: RawFile): string {
  const coordinates = coordinateNames(file);
  const names = namesIn(file).filter((name) => !coordinates.has(name));
  if (names.length === 1) return names[0];
  const listed = names.length > 0 ? ` (${names.map(printable).join(", ")})` : "";
  throw new DataError(`it has ${plural(names.length, "variable")}${listed} instead of one. Use the loader xr_dataset`);
}

/** The dataset, or one variable with its coordinates. */
export async function read(source: Source): Promise<Leaf> {
  const decodeTimes = decodesTimes(source);
  if (isDataset(source)) {
    const dataset = await readNetcdf(source.file, { decodeTimes });
    return leaf(dataset, dataset.attrs);
  }
  return await useFile(source.file, { keep: true }, (file) => {
    const { name: stored, ...array } = readVariable(file, source.inside ?? onlyVariable(file), decodeTimes);
    const name = stored === UNNAMED ? file.attrs[TRUE_NAME] : stored;
    return leaf({ ...array, ...name !== undefined && { name } }, array.attrs);
  });
}

/** The variables and coordinates of the dataset, or what one of them holds. It reads only the header. */
export async function peek(source: Source): Promise<Group | Unread> {
  const decodeTimes = decodesTimes(source);
  return await useFile(source.file, { keep: true }, (file): Group | Unread => {
    if (isDataset(source)) {
      const { coordinates: _, ...attrs } = file.attrs;
      const member = (inside: string): Unread => ({ kind: "Unread", attrs: {}, source: { ...source, inside } });
      return group(Object.fromEntries(namesIn(file).map((name) => [name, member(name)])), attrs);
    }
    const raw = variableIn(file, source.inside ?? onlyVariable(file));
    const { dims, shape, data, attrs, calendar } = decoderOf(file, raw, decodeTimes).empty;
    const sizes = dims.map((dim, axis) => `${dim}: ${shape[axis]}`).join(", ");
    return { kind: "Unread", attrs, source, summary: `${calendar ? "dates" : typeOf(data)} (${sizes})` };
  });
}
