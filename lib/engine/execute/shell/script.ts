import { preview } from "../../../base/wording.ts";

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

const LONGEST_DISPLAY = 1000;

/** A command for a message. The mark of the cut also lets the start of a secret be recognised. */
export function shortCommand(command: string): string {
  const text = command.trim();
  return text.length > LONGEST_DISPLAY ? `${text.slice(0, LONGEST_DISPLAY)}…` : text;
}

function toArguments(value: unknown): string[] {
  if (Array.isArray(value)) return value.flatMap(toArguments);
  // `rm -r ${undefined}` must not become a command that runs.
  if (["string", "number", "bigint", "boolean"].includes(typeof value) && !String(value).includes("\0")) {
    return [String(value)];
  }
  throw new TypeError(`A command takes strings, numbers and lists of them, but it was given ${preview(value)}`);
}

/** Text that means the same to a shell wherever it stands, once it is inside quotes. */
const HARMLESS = /^[\w./:=@%+,-]+$/;

/** Follows a script as it is written, to know in what kind of place each value stands. */
class Places {
  /** The quotes, brackets and comments that are open. */
  readonly #open: string[] = [];
  /** The here-documents that have been announced. The first is open once its line has ended. */
  readonly #documents: { end: string; literal: boolean }[] = [];
  #inDocument = false;
  #last = "\n";

  /** `double` is any place where variables are expanded but not split; `literal` one where they are not expanded. */
  get current(): "bare" | "double" | "single" | "literal" | "arithmetic" {
    if (this.#inDocument) return this.#documents[0].literal ? "literal" : "double";
    if (this.#open.includes("((")) return "arithmetic";
    const inside = this.#open.at(-1);
    return inside === '"' ? "double" : inside === "'" ? "single" : "bare";
  }

  read(text: string): void {
    for (let place = 0; place < text.length; this.#last = text[place++]) {
      if (!this.#inDocument) place += this.#readSign(text, place);
      else if (
        this.#last === "\n" && text.slice(place).split("\n", 1)[0].replace(/^\t+/, "") === this.#documents[0].end
      ) {
        this.#documents.shift();
        this.#inDocument = this.#documents.length > 0;
      }
    }
    this.#last = "value";
  }

  /** Returns how many further characters belong to the sign. */
  #readSign(text: string, place: number): number {
    const [open, sign, inside] = [this.#open, text[place], this.#open.at(-1)];
    if (sign === "\n" && inside !== '"' && inside !== "'") {
      if (inside === "#") open.pop();
      this.#inDocument = this.#documents.length > 0;
    } else if (inside === "#" || inside === "'") {
      if (sign === "'" && inside === "'") open.pop();
    } else if (sign === "\\") return 1;
    else if (text.startsWith("$((", place)) return open.push("((", "(") && 2;
    else if (sign === (inside?.startsWith("(") ? ")" : inside)) open.pop();
    else if (sign === "`" || (sign === "(" && (inside !== '"' || this.#last === "$"))) open.push(sign);
    else if (inside === '"') return 0;
    else if (sign === '"' || sign === "'" || (sign === "#" && /^[\s;]$/.test(this.#last))) open.push(sign);
    else if (sign === "<" && !open.includes("((")) {
      const [announcement, quote, end] = /^<<-?[ \t]*(['"\\]?)(\w+)['"]?/.exec(text.slice(place)) ?? [];
      if (announcement) return this.#documents.push({ end, literal: quote !== "" }) && announcement.length - 1;
    }
    return 0;
  }
}

/**
 * Turns a template into a script. Each value is a variable, quoted to suit the place where it stands. Should that place
 * be misjudged, the value is at worst split into words: the shell never runs what a variable holds.
 */
export function shellScript(template: TemplateStringsArray, given: readonly unknown[]): ShellScript {
  const values: string[] = [];
  const places = new Places();
  let [script, display] = ["", ""];
  template.raw.forEach((raw, index) => {
    // Backslashes reach the shell as typed, except those that JavaScript itself needs.
    const text = raw.replace(/\\(`|\$\{)|\\\\/g, (escape, sign) => sign ?? escape);
    places.read(text);
    const place = places.current;
    const items = index < given.length ? toArguments(given[index]) : [];
    if (place === "literal" && items.length > 0) {
      throw new TypeError("A value cannot stand in a quoted here-document. Leave out the quotes");
    }
    const odd = place === "arithmetic" ? items.find((item) => !/^-?\d+$/.test(item)) : undefined;
    if (odd !== undefined) {
      throw new TypeError(`Only a whole number can stand in $((…)), but it was given ${preview(odd)}`);
    }
    // A long list of plain names is written out, because the script as a whole is one argument of limited size.
    const words = items.map((item) =>
      place === "bare" && items.length > 1 && HARMLESS.test(item) ? item : `\${_tdrun${values.push(item)}}`
    );
    if (place === "bare") script += text + words.map((word) => `"${word}"`).join(" ");
    else script += text + (place === "single" && words.length > 0 ? `'"${words.join(" ")}"'` : words.join(" "));
    display += text + items.map((item) => HARMLESS.test(item) ? item : preview(item)).join(" ");
  });
  const assignments = values.map((_, place) => `_tdrun${place + 1}=\${${place + 1}};`).join("");
  return {
    script: values.length > 0 ? `${assignments}set --;${script}` : script,
    values,
    display: shortCommand(display),
  };
}
