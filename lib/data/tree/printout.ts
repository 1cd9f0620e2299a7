import { plural, preview, printable } from "../../base/wording.ts";
import { isDataArray, isDataset, sizesOf, type Variable } from "../array/array.ts";
import { typeOf } from "../array/element_types.ts";
import { type NdArray, shapeText } from "../array/ndarray.ts";
import { partsOf, peek } from "./access.ts";
import { leaf, type Tree } from "./nodes.ts";

/** A group with more members than this shows only its first two and its last. */
const MOST_SHOWN = 10;

/** Links can lead in circles. */
const MOST_LEVELS = 20;

/** How {@link formatTree} prints. */
export interface FormatTreeOptions {
  /** What the root is called. */
  readonly name?: string;
  /** False shows every member of a large group. */
  readonly condensed?: boolean;
  /** Takes the error of each file that cannot be read, which is then only marked. Without it, the first is thrown. */
  readonly onError?: (error: Error) => void;
}

function describe(value: unknown): string {
  const sizes = (all: Iterable<[string, number]>) =>
    `(${[...all].map(([dim, length]) => `${printable(dim)}: ${length}`).join(", ")})`;
  const elements = ({ data, calendar }: Pick<Variable, "data" | "calendar">) =>
    calendar ? "dates" : typeOf(data) ?? "int64";
  if (isDataset(value)) return `dataset ${sizes(sizesOf(value))}`;
  if (isDataArray(value)) return `${elements(value)} ${sizes(sizesOf(value))}`;
  if (ArrayBuffer.isView(value)) return describe({ kind: "ndarray", data: value, shape: [Object(value).length] });
  if (Array.isArray(value)) return `list, ${plural(value.length, "item")}`;
  if (typeof value === "string" && value.includes("\n")) {
    return `text, ${plural(value.trimEnd().split("\n").length, "line")}`;
  }
  const parts = partsOf(value);
  if (parts) return `mapping, ${plural(parts.size, "key")}`;
  const { kind, data, shape } = Object(value) as NdArray;
  return kind === "ndarray" ? `${elements({ data })} ${shapeText(shape)}` : preview(value);
}

function summaryOf(node: Tree): string {
  const what = node.kind === "Group"
    ? `${node.type === "plain" ? "group" : node.type.replace("_", " ")}, ${
      plural(Object.keys(node.members).length, "member")
    }`
    : node.kind === "Leaf"
    ? describe(node.value)
    : printable(node.summary!);
  const count = Object.keys(node.attrs).length;
  return count > 0 ? `${what}, ${plural(count, "attribute")}` : what;
}

const inOrder = new Intl.Collator("en", { numeric: true }).compare;

/** The members of a group, the variables of a dataset, and what a file holds that is printed by itself. */
function childrenOf(node: Tree, isRoot: boolean): [string, Tree][] {
  if (node.kind === "Group") return Object.entries(node.members).sort(([a], [b]) => inOrder(a, b));
  const parts = node.kind === "Leaf" && (isRoot || isDataset(node.value)) ? partsOf(node.value) : undefined;
  return [...parts ?? []].map(([name, value]) => [name, leaf(value)]);
}

/**
 * A tree as lines of text. It reads the files that it shows, and of large ones only the headers where the format
 * allows.
 *
 * @throws {DataError} for a file that cannot be read, unless `onError` is given.
 */
export async function formatTree(tree: Tree, options: FormatTreeOptions = {}): Promise<string> {
  const { name = "/", condensed = true, onError } = options;
  const rows: [left: string, right: string][] = [];

  async function add(name: string, node: Tree, lead: string, indent: string, level: number): Promise<void> {
    const seen = await peek(node).catch((error) => onError ? void onError(error) : Promise.reject(error));
    rows.push([lead + printable(name), seen ? summaryOf(seen) : "cannot be read"]);
    const children = seen && level < MOST_LEVELS ? childrenOf(seen, level === 0) : [];
    const isLong = condensed && seen?.kind === "Group" && children.length > MOST_SHOWN;
    // Members that differ in more than a number are each worth a line.
    const isSeries = isLong && new Set(children.map(([name]) => name.replace(/\d+/g, ""))).size <= MOST_SHOWN;
    const kinds = Map.groupBy(children, ([name]) => isSeries ? name.replace(/\d+/g, "") : "");
    const shown = [...kinds.values()].flatMap((all): ([string, Tree] | number)[] => {
      const first = isSeries ? 2 : 5 * MOST_SHOWN;
      return isLong && all.length > first + 2 ? [...all.slice(0, first), all.length - first - 1, all.at(-1)!] : all;
    });
    for (const [place, child] of shown.entries()) {
      const [branch, below] = place === shown.length - 1 ? ["└─ ", "   "] : ["├─ ", "│  "];
      if (typeof child === "number") rows.push([`${indent}${branch}… ${child} more`, ""]);
      else await add(...child, indent + branch, indent + below, level + 1);
    }
  }

  await add(name, tree, "", "", 0);
  const width = Math.min(48, rows.reduce((most, [left]) => Math.max(most, left.length), 0));
  return rows.map(([left, right]) => `${left.padEnd(width)}  ${right}`.trimEnd()).join("\n");
}
