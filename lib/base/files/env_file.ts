import { UsageError } from "../usage_error.ts";
import { quote } from "../wording.ts";
import { positionIn, readTextFile } from "./text_file.ts";

/** Word processors and web pages put the no-break space among the others. */
const BLANK = /(?:[ \t\u00a0]*(?:#.*)?(?:\n|$))*/y;
const ASSIGNMENT = /[ \t\u00a0]*(?:export[ \t]+)?([A-Za-z_][\w.-]*)[ \t\u00a0]*=/y;
const QUOTED = /[ \t\u00a0]*(?:"((?:\\[^]|[^"\\])*)"|'([^']*)'|`([^`]*)`)[ \t\u00a0]*(?:#.*)?(?=\n|$)/y;
const BARE = /[^\n]*/y;

const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", '"': '"', "\\": "\\", $: "$" };

/**
 * The variables of a file of `NAME=value` lines. No message holds a value, which may be a secret.
 *
 * @throws {UsageError} with the line that is none of those.
 */
export function readEnvFile(path: string, warn: (message: string) => void): Map<string, string> {
  const text = readTextFile(path);
  const variables = new Map<string, string>();
  let offset = 0;
  const take = (pattern: RegExp) => {
    pattern.lastIndex = offset;
    const match = pattern.exec(text);
    offset += match?.[0].length ?? 0;
    return match;
  };
  for (take(BLANK); offset < text.length; take(BLANK)) {
    const start = offset;
    const position = () => positionIn(path, text, start);
    const name = take(ASSIGNMENT)?.[1];
    if (name === undefined) {
      throw new UsageError("A line of an env file must be NAME=value, or start with #", position());
    }
    const [, double, ...others] = take(QUOTED) ?? [];
    const literal = others.find((value) => value !== undefined);
    const written = double ?? literal ?? take(BARE)![0].replace(/[ \t\u00a0]#.*/, "").trim();
    if (double === undefined && literal === undefined && /^["'`\u201c\u2018]/.test(written)) {
      throw new UsageError(`The value of ${name} must end with the straight quote that it starts with`, position());
    }
    if (literal === undefined && /(?<!\\)\$\{\w+/.test(written)) {
      warn(
        `The value of ${
          quote(name)
        } is taken as it is, with no variable put in. If that is meant, write it in single quotes\n  at ${position()}`,
      );
    }
    variables.set(name, double?.replace(/\\([nrt"\\$])/g, (_, sign) => ESCAPES[sign]) ?? written);
  }
  return variables;
}
