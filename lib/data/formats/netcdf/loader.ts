// The loaders netcdf and xr_dataset, and xr_dataarray for a file with one variable.
import { checkBoolean, checkOptions, checkString } from "../../../base/checks.ts";
import { plural, printable } from "../../../base/wording.ts";
import { DataError } from "../../array/array.ts";
import { typeOf } from "../../array/element_types.ts";
import { type Group, group, type Leaf, leaf, type Source, type Unread } from "../../tree/nodes.ts";
import { coordinateNames, decoderOf } from "./cf_decode.ts";
import { groupAt, variableIn, variablePaths } from "./group_paths.ts";
import { useFile } from "./open.ts";
import { type RawGroup, TRUE_NAME, UNNAMED } from "./raw_file.ts";
import { readNetcdf, readVariable } from "./read.ts";

/** These say how xarray reads, which changes no value. */
const passedOver = (value: unknown) => value;
const OPTIONS = {
  decode_times: checkBoolean,
  group: checkString,
  load_completely: passedOver,
  engine: passedOver,
  chunks: passedOver,
  cache: passedOver,
};

/** `inside` is the path of a variable, or of a group if it ends in a slash. The variable "" is the only one. */
function requestOf({ options, inside, loader }: Source): { decodeTimes: boolean; group: string; variable?: string } {
  const given = { ...options, decode_times: options.decode_times ?? undefined, group: options.group ?? undefined };
  const { decode_times: decodeTimes = true, group = "" } = checkOptions(given, OPTIONS);
  const cut = (inside?.lastIndexOf("/") ?? -1) + 1;
  const path = [group, inside?.slice(0, Math.max(0, cut - 1))].filter(Boolean).join("/");
  return { decodeTimes, group: path, variable: inside?.slice(cut) || (loader === "xr_dataarray" ? "" : undefined) };
}

function namesIn({ variables }: RawGroup): string[] {
  return [...variables.values()].filter(({ dtype }) => dtype !== "other").map(({ name }) => name);
}

function onlyVariable(file: RawGroup): string {
  const coordinates = coordinateNames(file);
  const names = namesIn(file).filter((name) => !coordinates.has(name));
  if (names.length === 1) return names[0];
  if (names.length === 0 && file.groups.size > 0) {
    const paths = variablePaths(file).map(printable).join(", ");
    throw new DataError(`its variables are all in groups (${paths}). Choose one with the option "group"`);
  }
  const listed = names.length > 0 ? ` (${names.map(printable).join(", ")})` : "";
  throw new DataError(`it has ${plural(names.length, "variable")}${listed} instead of one. Use the loader xr_dataset`);
}

/** The dataset, or one variable with its coordinates. */
export async function read(source: Source): Promise<Leaf> {
  const { decodeTimes, group: path, variable } = requestOf(source);
  if (variable === undefined) {
    const dataset = await readNetcdf(source.file, { decodeTimes, group: path });
    return leaf(dataset, dataset.attrs);
  }
  return await useFile(source.file, { keep: true }, (root) => {
    const file = groupAt(root, path);
    const { name: stored, ...array } = readVariable(file, variable || onlyVariable(file), decodeTimes);
    const name = stored === UNNAMED ? file.attrs[TRUE_NAME] : stored;
    return leaf({ ...array, ...name !== undefined && { name } }, array.attrs);
  });
}

/** The variables, coordinates and groups of the dataset, or what one of them holds. It reads only the header. */
export async function peek(source: Source): Promise<Group | Unread> {
  const { decodeTimes, group: path, variable } = requestOf(source);
  return await useFile(source.file, { keep: true }, (root): Group | Unread => {
    const file = groupAt(root, path);
    if (variable === undefined) {
      const { coordinates: _, ...attrs } = file.attrs;
      const member = (name: string, end: string): [string, Unread] => [
        name,
        { kind: "Unread", attrs: {}, source: { ...source, inside: `${source.inside ?? ""}${name}${end}` } },
      ];
      const groups = [...file.groups.keys()].map((name) => member(name, "/"));
      return group(Object.fromEntries([...namesIn(file).map((name) => member(name, "")), ...groups]), attrs);
    }
    const { group: owner, raw } = variableIn(file, variable || onlyVariable(file));
    const { dims, shape, data, attrs, calendar } = decoderOf(owner, raw, decodeTimes).empty;
    const sizes = dims.map((dim, axis) => `${dim}: ${shape[axis]}`).join(", ");
    return { kind: "Unread", attrs, source, summary: `${calendar ? "dates" : typeOf(data)} (${sizes})` };
  });
}
