// What numpy.save and numpy.savez write. npyjs reads no big-endian, structured, date or bytes array, so it is not used.
import { checkBoolean, checkOptions } from "../../../base/checks.ts";
import { didYouMean, quote } from "../../../base/wording.ts";
import { DataError } from "../../array/array.ts";
import { type Group, group, type Leaf, leaf, type Source, type Unread } from "../../tree/nodes.ts";
import { type ByteRange, fileRange } from "./byte_range.ts";
import { holdsObjects } from "./dtype.ts";
import { budgetFor } from "./memory_budget.ts";
import { readHeader } from "./npy_header.ts";
import { unpickle } from "./pickle/loader.ts";
import { latin1 } from "./python_literal.ts";
import { arrayValue, summaryOf } from "./raw_array.ts";

/** The arrays of an archive. A name with slashes makes folders. */
type Folder = Map<string, ByteRange | Folder>;

/** Without it, reading each member in turn would list the archive each time. */
let lastArchive: { readonly file: string; readonly stamp: string; readonly root: Folder } | undefined;

async function archiveOf({ file, stamp }: Source): Promise<Folder> {
  if (lastArchive?.file === file && lastArchive.stamp === stamp) return lastArchive.root;
  const root: Folder = new Map();
  for (const [path, range] of await (await import("./zip_archive.ts")).listArchive(file)) {
    const parts = path.replace(/\.npy$/, "").split("/").filter(Boolean);
    const name = parts.pop() ?? path;
    const clash = () => new DataError(`Another member of the archive claims the place of ${quote(path)}. Rename one`);
    const folder = parts.reduce((outer, part) => {
      const inner = outer.get(part) ?? new Map();
      if (!(inner instanceof Map)) throw clash();
      outer.set(part, inner);
      return inner;
    }, root);
    if (folder.has(name)) throw clash();
    folder.set(name, range);
  }
  lastArchive = { file, stamp, root };
  return root;
}

/** The bytes of one array, or else a group. As with numpy.load, the first bytes tell an archive, and not the name. */
async function locate(source: Source): Promise<ByteRange | Group> {
  const whole = fileRange(source.file);
  let found: ByteRange | Folder = latin1(whole.head(2)) === "PK" ? await archiveOf(source) : whole;
  const parts = source.inside?.split("/").filter(Boolean) ?? [];
  for (const part of parts) {
    const folder: Folder = found instanceof Map ? found : new Map();
    if (!folder.has(part)) throw new DataError(`There is no array ${quote(part)}${didYouMean(part, folder.keys())}`);
    found = folder.get(part)!;
  }
  if (!(found instanceof Map)) return found;
  return group(Object.fromEntries([...found.keys()].map((name) => [
    name,
    { kind: "Unread", attrs: {}, source: { ...source, inside: [...parts, name].join("/") } },
  ])));
}

const optionsOf = ({ options }: Source) =>
  checkOptions<{ allow_pickle: boolean }>(options, { allow_pickle: checkBoolean });

/** The array of a .npy file or of a member of a .npz file, or those members, unread. */
export async function read(source: Source): Promise<Group | Leaf> {
  const { allow_pickle = true } = optionsOf(source);
  const found = await locate(source);
  if ("members" in found) return found;
  const header = readHeader(found);
  const spend = budgetFor(found.storedSize);
  if (!holdsObjects(header.type)) return leaf(arrayValue(found.tail(header.start), header, spend));
  if (!allow_pickle) throw new DataError("The array holds Python objects, but allow_pickle is false");
  return leaf(unpickle(found.tail(header.start), spend));
}

/** As {@link read}, but of an array only the header. */
export async function peek(source: Source): Promise<Group | Unread> {
  optionsOf(source);
  const found = await locate(source);
  return "members" in found ? found : { kind: "Unread", attrs: {}, source, summary: summaryOf(readHeader(found)) };
}
