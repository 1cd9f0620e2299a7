// `!format` and `!add`, which are worked out while the file is read, and so can stand wherever a value can.
import { includedFile } from "../../base/files/data_file.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject, setOwn } from "../../base/objects.ts";
import { OPERATORS } from "../operations/python/arithmetic.ts";
import { callExactly } from "../operations/python/keywords.ts";
import { STRING_METHODS } from "../operations/python/string_methods.ts";

function format(value: unknown): unknown {
  const { fstr, ...named } = isPlainObject(value) ? value : {} as Record<string, unknown>;
  const args = Array.isArray(value) ? value : [fstr];
  if (typeof args[0] === "string") return callExactly(STRING_METHODS.format, args, named);
  throw new Error('It takes [template, values…], or a mapping of the template as "fstr" and its fields');
}

function add(value: unknown): unknown {
  if (Array.isArray(value) && value.length === 2) return OPERATORS["+"](value[0], value[1]);
  throw new Error("It takes a list of two values");
}

/** Each tag, with the operation that does the same to results. */
const COMPUTED: Readonly<Record<string, { compute(value: unknown): unknown; operation: string }>> = {
  "!format": { compute: format, operation: ".format" },
  "!add": { compute: add, operation: "add" },
};

/** The value takes the tag's place in its container, which keeps the positions of everything else. */
function fillIn(at: SourcePosition, within?: string): void {
  const { value, tagged } = at;
  if (tagged && within) {
    throw at.error(
      `${within} is worked out before ${tagged.tag} has a value. Use the operation "${COMPUTED[within].operation}"`,
    );
  }
  const parts: [string | number, SourcePosition][] = tagged
    ? [[tagged.tag, tagged.content]]
    : Array.isArray(value)
    ? [...at.items("").entries()]
    : isPlainObject(value)
    ? [...at.entries("")]
    : [];
  for (const [key, part] of parts) {
    const { tag = "", content = part } = part.tagged ?? {};
    if (!Object.hasOwn(COMPUTED, tag)) {
      fillIn(part, within);
      continue;
    }
    fillIn(content, tag);
    try {
      setOwn(value as Record<string, unknown>, String(key), COMPUTED[tag].compute(content.value));
    } catch (error) {
      throw part.error(`Cannot work out ${tag}: ${(error as Error).message}`);
    }
  }
}

/** Replaces each `!format` and `!add` inside `at` by its value. */
export function fillComputedTags(at: SourcePosition): void {
  if (Object.keys(COMPUTED).some((tag) => at.document.text.includes(tag))) fillIn(at);
}

/** {@link includedFile}, with those tags of that file filled in. */
export async function includedConfig(at: SourcePosition): Promise<SourcePosition> {
  const included = await includedFile(at);
  if (included !== at) fillComputedTags(included);
  return included;
}
