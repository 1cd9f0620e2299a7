import { checkOptions, checkString } from "../../base/checks.ts";
import { readTextFile } from "../../base/files/text_file.ts";
import type { Source } from "../tree/nodes.ts";

/** The text of a file, however it was saved. */
export function read({ file, options }: Source): string {
  const advice = 'Save it as UTF-8, or give its load entry an "encoding"';
  return readTextFile(file, Infinity, { ...checkOptions(options, { encoding: checkString }), advice });
}
