import { preview } from "../graph/wording.ts";

/** What can be put into a command. A list becomes one argument for each of its items. */
export type ShellValue = string | number | bigint | boolean | readonly ShellValue[];

/** A command whose values never pass through the shell's parser. */
export interface ShellScript {
  /** For `sh -c`. It takes the values as its positional parameters. */
  readonly script: string;
  readonly values: string[];
  /** The command as a person would type it. */
  readonly display: string;
}

function toArguments(value: unknown): string[] {
  if (Array.isArray(value)) return value.flatMap(toArguments);
  // `rm -r ${undefined}` must not become a command that runs.
  if (["string", "number", "bigint", "boolean"].includes(typeof value) && !String(value).includes("\0")) {
    return [String(value)];
  }
  throw new TypeError(`A command takes strings, numbers and lists of them, but it was given ${preview(value)}`);
}

/** Follows which quotes and substitutions are open after `text`. */
function track(open: string[], text: string): void {
  for (let place = 0; place < text.length; place++) {
    const [sign, inside] = [text[place], open.at(-1)];
    if (inside === "'" || inside === "#") {
      if (sign === (inside === "'" ? "'" : "\n")) open.pop();
    } else if (sign === "\\") place++;
    else if (sign === (inside === "(" ? ")" : inside)) open.pop();
    else if (sign === "`" || (sign === "(" && (inside !== '"' || text[place - 1] === "$"))) open.push(sign);
    else if (inside !== '"' && (sign === '"' || sign === "'")) open.push(sign);
    else if (inside !== '"' && sign === "#" && /\s/.test(text[place - 1] ?? "")) open.push(sign);
  }
}

/**
 * Turns a template into a script. Each value is a variable, quoted to suit the place where it stands. Should that place
 * be misjudged, the value is at worst split into words: the shell never runs what a variable holds.
 */
export function shellScript(template: TemplateStringsArray, given: readonly unknown[]): ShellScript {
  const values: string[] = [];
  const open: string[] = [];
  let [script, display] = ["", ""];
  template.raw.forEach((raw, place) => {
    // Backslashes reach the shell as typed, except those that JavaScript itself needs.
    const text = raw.replace(/\\(`|\$\{)|\\\\/g, (escape, sign) => sign ?? escape);
    track(open, text);
    const items = place < given.length ? toArguments(given[place]) : [];
    const variables = items.map((item) => `\${_tdrun${values.push(item)}}`);
    const inside = open.at(-1);
    if (inside === '"') script += text + variables.join(" ");
    else if (inside === "'") script += `${text}${place < given.length ? `'"${variables.join(" ")}"'` : ""}`;
    else script += text + variables.map((variable) => `"${variable}"`).join(" ");
    display += text + items.map((item) => /^[\w./:=@%+,-]+$/.test(item) ? item : preview(item)).join(" ");
  });
  const assignments = values.map((_, place) => `_tdrun${place + 1}=\${${place + 1}};`).join("");
  return { script: values.length > 0 ? `${assignments}set --;${script}` : script, values, display: display.trim() };
}
