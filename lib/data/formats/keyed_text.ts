// The loaders of YAML and JSON.
import { parse } from "../../base/files/data_file.ts";
import { Document } from "../../base/files/document.ts";
import { isPlainObject } from "../../base/objects.ts";
import { LIST_TAGS, SEQUENCES, tagged } from "../../engine/sweep/dimension.ts";
import { SPACE_TAGS } from "../../engine/sweep/space.ts";
import { DataError } from "../array/array.ts";
import { type Leaf, leaf, type Source } from "../tree/nodes.ts";
import { read as readText } from "./plain_text.ts";

/** `value` with the numbers of each `!range` and its kin in its place. */
function withLists(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withLists);
  if (!isPlainObject(value)) return value;
  const [tag, content] = tagged(value, LIST_TAGS) ?? [];
  if (tag) return SEQUENCES[tag.slice(1)](content);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withLists(item)]));
}

/** What a file holds, of whatever type. An empty YAML file holds null. */
export async function read(source: Source): Promise<Leaf> {
  const [text, isJson] = [readText(source), source.loader === "json"];
  // No JSON is empty, so whatever wrote it has failed.
  if (isJson && text.trim() === "") throw new DataError("the file is empty");
  const document = new Document(source.file, text, SPACE_TAGS, true);
  await parse(document, isJson);
  const value = document.value ?? null;
  return leaf(!isJson && LIST_TAGS.some((tag) => text.includes(tag)) ? withLists(value) : value);
}
