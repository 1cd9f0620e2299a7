// The loaders of YAML and JSON.
import { SPACE_TAGS } from "../../define/space.ts";
import { parse } from "../../files/data_file.ts";
import { Document } from "../../files/document.ts";
import { DataError } from "../array.ts";
import { type Leaf, leaf, type Source } from "../tree/tree.ts";
import { read as readText } from "./plain_text.ts";

/** What a file holds, of whatever type. An empty YAML file holds null. */
export async function read(source: Source): Promise<Leaf> {
  const [text, isJson] = [readText(source), source.loader === "json"];
  // No JSON is empty, so whatever wrote it has failed.
  if (isJson && text.trim() === "") throw new DataError("the file is empty");
  const document = new Document(source.file, text, SPACE_TAGS, true);
  await parse(document, isJson);
  return leaf(document.value ?? null);
}
