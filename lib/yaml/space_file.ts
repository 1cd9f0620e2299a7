// A parameter space as a file.
import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { Document, type Node, Pair, Scalar, YAMLMap, YAMLSeq } from "yaml";
import { readDataFile } from "../base/files/data_file.ts";
import { causeOf } from "../base/files/path_names.ts";
import { isPlainObject } from "../base/objects.ts";
import { isUsageError, UsageError } from "../base/usage_error.ts";
import { didYouMean, preview, quote } from "../base/wording.ts";
import { tagged } from "../engine/sweep/dimension.ts";
import { readSpace, SPACE_TAGS } from "../engine/sweep/space.ts";

function wrapped(space: unknown): object {
  const [, params = space] = tagged(space, ["!pspace", "!pspace-unsorted"]) ?? [];
  return { "!pspace": params };
}

/** The space that a file holds, or one key of it, checked and under the tag `!pspace`. */
export async function readSpaceFile(path: string, key: string | undefined): Promise<object> {
  const { data, document } = await readDataFile(path, { tags: SPACE_TAGS });
  if (key !== undefined && !Object.hasOwn(data, key)) {
    throw new UsageError(
      `The file has no key ${quote(String(key))}${didYouMean(String(key), Object.keys(data))}`,
      path,
    );
  }
  const space = key === undefined ? data : data[key];
  try {
    readSpace(space);
  } catch (error) {
    if (!isUsageError(error)) throw error;
    throw new UsageError(error.message, key === undefined ? path : document.positionOf(data, key));
  }
  return wrapped(space);
}

function keyNode(key: string): Scalar {
  // A plain `<<` would merge, and paramspace orders keys that are numbers as numbers.
  const node = new Scalar(/^(0|[1-9]\d{0,14})$/.test(key) ? Number(key) : key);
  return key === "<<" ? Object.assign(node, { type: Scalar.QUOTE_DOUBLE }) : node;
}

function nodeOf(value: unknown, path: readonly (string | number)[]): Node {
  const [tag, content] = tagged(value, SPACE_TAGS) ?? [];
  if (tag !== undefined) {
    // Under a tag, a single number would be read back as text.
    const node = nodeOf(typeof content === "object" ? content : [content], path);
    return Object.assign(node, { tag });
  }
  if (Array.isArray(value)) {
    const items = Array.from(value, (item, at) => nodeOf(item, [...path, at]));
    return Object.assign(new YAMLSeq(), { items, flow: items.every((item) => item instanceof Scalar) });
  }
  if (isPlainObject(value)) {
    const items = Object.entries(value).filter(([, item]) => item !== undefined)
      .map(([key, item]) => new Pair(keyNode(key), nodeOf(item, [...path, key])));
    return Object.assign(new YAMLMap(), { items });
  }
  if (value !== null && !["string", "number", "boolean"].includes(typeof value)) {
    throw new UsageError(`The parameter ${quote(path.join("."))} is ${preview(value)}, which YAML cannot hold`);
  }
  // Written out in digits, it would claim to be exact.
  const isVast = Number.isInteger(value) && !Number.isSafeInteger(value);
  return Object.assign(new Scalar(value), isVast && { format: "EXP" });
}

/** Writes a space as YAML, whole or not at all: each Worker that imports a task file may do so at the same time. */
export function writeSpaceFile(path: string, space: unknown): void {
  if (/\.jsonc?$/i.test(path)) throw new UsageError(`A space is saved as YAML, but ${quote(path)} is named as JSON`);
  readSpace(space);
  const text = new Document(nodeOf(wrapped(space), [])).toString({ flowCollectionPadding: false, lineWidth: 0 });
  const draft = `${path}.${randomUUID()}.tmp`;
  try {
    if (existsSync(path) && readFileSync(path, "utf8") === text) return;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(draft, text);
    renameSync(draft, path);
  } catch (cause) {
    if (existsSync(draft)) rmSync(draft);
    throw new UsageError(`Cannot write ${quote(path)}: ${causeOf(cause)}`, undefined, { cause });
  }
}
