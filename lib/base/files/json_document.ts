import { printParseErrorCode, visit } from "jsonc-parser";
import { quote } from "../wording.ts";
import type { Document } from "./document.ts";

const PROBLEMS: Record<string, string> = {
  PropertyNameExpected: "a key in double quotes is expected",
  ValueExpected: "a value is expected",
  ColonExpected: "a colon is expected",
  CommaExpected: "a comma is expected",
  CloseBraceExpected: "a closing } is missing",
  CloseBracketExpected: "a closing ] is missing",
  EndOfFileExpected: "there is more after the end of the data",
  UnexpectedEndOfComment: "a comment is not closed",
  UnexpectedEndOfString: "a string is not closed",
  InvalidEscapeCharacter: "a string has an unknown escape (a backslash is written \\\\)",
  InvalidUnicode: "a string has a bad \\u escape (a backslash is written \\\\)",
  InvalidCharacter: "a string holds a control character",
};

/** Python writes NaN and Infinity, which the parser refuses. It is given numbers of the same length in their place. */
function withPlainNumbers(text: string): string {
  if (!/NaN|Infinity/.test(text)) return text;
  return text.replace(
    /"[^"\\\n]*(?:\\.[^"\\\n]*)*"|\b(NaN|Infinity)\b/g,
    (match, word) => word ? "1".repeat(word.length) : match,
  );
}

/** Fills `document` from its text as JSON, which may have comments and trailing commas. */
export function parseJson(document: Document): void {
  const { text } = document;
  const open: { container: unknown[] | Record<string, unknown>; key: string; keyOffset: number }[] = [];
  const add = (value: unknown, offset: number) => {
    const top = open.at(-1);
    if (!top) document.value = value;
    else if (Array.isArray(top.container)) document.addItem(top.container, value, offset);
    else document.addEntry(top.container, top.key, value, top.keyOffset, offset);
  };
  const begin = (container: unknown[] | Record<string, unknown>, offset: number) => {
    add(container, offset);
    document.checkDepth(open.push({ container, key: "", keyOffset: offset }), offset);
  };
  visit(document.isOutput ? withPlainNumbers(text) : text, {
    onObjectBegin: (offset) => begin({}, offset),
    onArrayBegin: (offset) => begin([], offset),
    onObjectEnd: () => void open.pop(),
    onArrayEnd: () => void open.pop(),
    onObjectProperty: (key, keyOffset) => void Object.assign(open.at(-1)!, { key, keyOffset }),
    onLiteralValue(value, offset, length) {
      const source = text.slice(offset, offset + length);
      add(typeof value === "number" ? document.number(Number(source), source, offset) : value, offset);
    },
    onError(code, offset, length) {
      const found = quote(text.slice(offset, offset + Math.min(length, 20)));
      const problem = PROBLEMS[printParseErrorCode(code)] ??
        `${found} is not a value (text needs straight double quotes)`;
      throw document.error(`The file is not valid JSON: ${problem}`, offset);
    },
  }, { allowTrailingComma: true, allowEmptyContent: true });
}
