import { isPlainObject } from "../graph/record.ts";
import { preview } from "../graph/wording.ts";
import { Document } from "./document.ts";
import { readTextFile } from "./text_file.ts";

/** The extension says what a file is. Without a known one, its first character does. */
function isJson({ path, text }: Document): boolean {
  return /\.jsonc?$/i.test(path) || (!/\.ya?ml$/i.test(path) && /^\s*[{/]/.test(text));
}

/**
 * Reads a JSON or YAML file of keys and values. An empty file has none. `text` stands in for its content, and `tags` are the YAML tags that it may use.
 *
 * @throws {UsageError} with the position of what is wrong or ambiguous.
 */
export async function readDataFile(
  path: string,
  { text = readTextFile(path), tags }: { text?: string; tags?: readonly string[] } = {},
): Promise<{ data: Record<string, unknown>; document: Document }> {
  const document = new Document(path, text, tags);
  if (isJson(document)) (await import("./json_document.ts")).parseJson(document);
  else (await import("./yaml_document.ts")).parseYaml(document);
  const data = document.value ?? {};
  if (isPlainObject(data)) return { data, document };
  throw document.error(`The file must hold keys and values, but it holds ${preview(data)}`, document.text.search(/\S/));
}
