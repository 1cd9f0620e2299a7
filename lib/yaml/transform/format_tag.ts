// `!format`, which makes text while the file is read, and so can stand wherever text can.
import { includedFile } from "../../base/files/data_file.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject, setOwn } from "../../base/objects.ts";
import { callExactly } from "../operations/python/keywords.ts";
import { STRING_METHODS } from "../operations/python/string_methods.ts";

function formatted({ value }: SourcePosition, at: SourcePosition): unknown {
  const { fstr, ...named } = isPlainObject(value) ? value : {} as Record<string, unknown>;
  const args = Array.isArray(value) ? value : [fstr];
  if (typeof args[0] !== "string") {
    throw at.error('!format takes [template, values…], or a mapping of the template as "fstr" and its fields');
  }
  try {
    return callExactly(STRING_METHODS.format, args, named);
  } catch (error) {
    throw at.error(`!format cannot fill its template: ${(error as Error).message}`);
  }
}

/** The text takes the tag's place in its container, which keeps the positions of everything else. */
function fillIn(at: SourcePosition, isInFormat: boolean): void {
  const { value, tagged } = at;
  if (tagged && isInFormat) {
    throw at.error(`!format is filled in before ${tagged.tag} has a value. Use the operation ".format"`);
  }
  const parts: [string | number, SourcePosition][] = tagged
    ? [[tagged.tag, tagged.content]]
    : Array.isArray(value)
    ? [...at.items("").entries()]
    : isPlainObject(value)
    ? [...at.entries("")]
    : [];
  for (const [key, part] of parts) {
    const content = part.tagged?.tag === "!format" ? part.tagged.content : undefined;
    fillIn(content ?? part, isInFormat || content !== undefined);
    if (content) setOwn(value as Record<string, unknown>, String(key), formatted(content, part));
  }
}

/** Replaces each `!format` inside `at` by its text. */
export function fillFormats(at: SourcePosition): void {
  if (at.document.text.includes("!format")) fillIn(at, false);
}

/** {@link includedFile}, with each `!format` of that file filled in. */
export async function includedConfig(at: SourcePosition): Promise<SourcePosition> {
  const included = await includedFile(at);
  if (included !== at) fillFormats(included);
  return included;
}
