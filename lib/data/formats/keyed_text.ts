// The loaders of YAML and JSON.
import { SPACE_TAGS } from "../../define/space.ts";
import { parse } from "../../files/data_file.ts";
import { Document } from "../../files/document.ts";
import { type Leaf, leaf, type Source } from "../tree/tree.ts";
import { read as readText } from "./plain_text.ts";

/** What a file holds, of whatever type. An empty one holds null. */
export async function read(source: Source): Promise<Leaf> {
  const document = new Document(source.file, readText(source), SPACE_TAGS, true);
  await parse(document, source.loader === "json");
  return leaf(document.value ?? null);
}
