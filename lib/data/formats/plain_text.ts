import { readTextFile } from "../../files/text_file.ts";
import { checkOptions, checkString } from "../../graph/checks.ts";
import type { Source } from "../tree/tree.ts";

/** The text of a file, however it was saved. */
export function read({ file, options }: Source): string {
  const advice = 'Save it as UTF-8, or give its load entry an "encoding"';
  return readTextFile(file, Infinity, { ...checkOptions(options, { encoding: checkString }), advice });
}
