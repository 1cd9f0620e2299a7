import { dirname, isAbsolute, join } from "node:path";
import { isPlainObject } from "../objects.ts";
import { preview } from "../wording.ts";
import { Document } from "./document.ts";
import { SourcePosition } from "./source_position.ts";
import { readTextFile } from "./text_file.ts";

/** The extension says what a file is. Without a known one, its first character does. */
function isJson({ path, text }: Document): boolean {
  return /\.jsonc?$/i.test(path) || (!/\.ya?ml$/i.test(path) && /^\s*[{/]/.test(text));
}

/** Fills a document from its text. */
export async function parse(document: Document, asJson: boolean = isJson(document)): Promise<void> {
  if (asJson) (await import("./json_document.ts")).parseJson(document);
  else (await import("./yaml_document.ts")).parseYaml(document);
}

/**
 * Reads a JSON or YAML file of keys and values. An empty file has none. `text` stands in for its content, and `tags`
 * are the YAML tags that it may use.
 *
 * @throws {UsageError} with the position of what is wrong or ambiguous.
 */
export async function readDataFile(
  path: string,
  { text = readTextFile(path), tags }: { text?: string; tags?: readonly string[] } = {},
): Promise<{ data: Record<string, unknown>; document: Document; root: SourcePosition }> {
  const document = new Document(path, text, tags);
  await parse(document);
  const data = document.value ?? {};
  if (isPlainObject(data)) {
    return { data, document, root: new SourcePosition(document, data, Math.max(0, text.search(/^[^#\s]/m))) };
  }
  throw document.error(`The file must hold keys and values, but it holds ${preview(data)}`, document.text.search(/\S/));
}

const included = new Set<string>();

/** The files that others have asked for so far, whether or not they could be read. */
export function includedFiles(): string[] {
  return [...included];
}

/** What stands at `at`, or, if that is a string, what the file of that name beside its own holds. */
export async function includedFile(at: SourcePosition): Promise<SourcePosition> {
  if (typeof at.value !== "string") return at;
  const { path, tags } = at.document;
  const file = isAbsolute(at.value) ? at.value : join(dirname(path), at.value);
  included.add(file);
  return (await at.locate(() => readDataFile(file, { tags }))).root;
}
