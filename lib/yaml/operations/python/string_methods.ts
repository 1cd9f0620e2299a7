import { isPlainObject } from "../../../base/objects.ts";
import { preview } from "../../../base/wording.ts";
import { Slice } from "../numpy/array_items.ts";
import { checkSize, MAX_ITEMS, raise } from "./exceptions.ts";
import { pad } from "./format_spec.ts";
import { getItem } from "./items.ts";
import { byName, type Keywords, type Native, native, type Split } from "./keywords.ts";
import { formatBraces } from "./templates.ts";
import { asString, asWhole, isNone, length, toList, truth, wrongType } from "./values.ts";

const SPACE = "\t\n\v\f\r\x1c\x1d\x1e\x1f \x85\xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009" +
  "\u200a\u2028\u2029\u202f\u205f\u3000";
const LINE_BREAKS = "\n\v\f\r\x1c\x1d\x1e\x85\u2028\u2029";

/** `text` without the `characters`, by default white space, at its start, its end or both. */
export function strip(text: string, characters?: unknown, start: boolean = true, end: boolean = true): string {
  const unwanted = new Set(asString(characters ?? SPACE, "The characters to strip"));
  const points = [...text];
  const isKept = (point: string) => !unwanted.has(point);
  if (!points.some(isKept)) return "";
  return points.slice(start ? points.findIndex(isKept) : 0, end ? points.findLastIndex(isKept) + 1 : undefined).join(
    "",
  );
}

function asSeparator(value: unknown): string {
  return asString(value, "The separator") || raise("ValueError", "The separator must not be empty");
}

/** How often to do something, where a negative number means without end. */
function asLimit(value: unknown, what: string): number {
  const limit = value === undefined ? -1 : asWhole(value, what);
  return limit < 0 ? Infinity : limit;
}

function split(text: string, separator: unknown, most: unknown): string[] {
  const limit = asLimit(most, "maxsplit");
  if (!isNone(separator)) {
    const parts = text.split(asSeparator(separator));
    return parts.length > limit + 1 ? [...parts.slice(0, limit), parts.slice(limit).join(separator as string)] : parts;
  }
  const words: string[] = [];
  for (const { 0: word, index } of text.matchAll(new RegExp(`[^${SPACE}]+`, "g"))) {
    if (words.length === limit) return [...words, text.slice(index)];
    words.push(word);
  }
  return words;
}

const reversed = (text: string) => [...text].reverse().join("");

function splitFromEnd(text: string, separator: unknown, most: unknown): string[] {
  return split(reversed(text), isNone(separator) ? null : reversed(asSeparator(separator)), most).map(reversed)
    .reverse();
}

function join(separator: string, items: unknown): string {
  const parts = toList(items).map((item) => asString(item, "Each item to join"));
  checkSize(parts.reduce((size, part) => size + part.length + separator.length, 0), 10 * MAX_ITEMS);
  return parts.join(separator);
}

/** The pieces of `text` around `part`. An empty part occurs between all characters and at both ends. */
function around(text: string, part: unknown): string[] {
  return asString(part, "The substring") === "" ? ["", ...text, ""] : text.split(part as string);
}

function replace(text: string, old: unknown, replacement: unknown, count: unknown): string {
  const [pieces, limit] = [around(text, old), asLimit(count, "The count")];
  const changed = join(asString(replacement, "The replacement"), pieces.slice(0, limit + 1));
  return [changed, ...pieces.slice(limit + 1)].join(old as string);
}

function within(text: string, start: unknown, end: unknown): string {
  return isNone(start) && isNone(end) ? text : getItem(text, new Slice(start, end, null)) as string;
}

function find(text: string, part: unknown, start: unknown, end: unknown, last: boolean): number {
  const window = within(text, start, end);
  const at = window[last ? "lastIndexOf" : "indexOf"](asString(part, "The substring"));
  return at < 0 ? -1 : length(within(text, 0, start ?? 0)) + length(window.slice(0, at));
}

function asFill(value: unknown = " "): string {
  return typeof value === "string" && length(value) === 1 ? value : wrongType("The fill", "one character", value);
}

function capitalized(text: string): string {
  const [first = ""] = text;
  const [head = "", ...tail] = first.toUpperCase();
  return head + (tail.join("") + text.slice(first.length)).toLowerCase();
}

function method(signature: string, body: (text: string, ...args: unknown[]) => unknown, split?: Split): Native {
  return native(signature, (text, ...args) => body(asString(text, "The first argument"), ...args), split);
}

const CLASSES = {
  isalpha: /^\p{L}+$/u,
  isalnum: /^[\p{L}\p{N}]+$/u,
  isdecimal: /^\p{Nd}+$/u,
  isdigit: /^[\p{Nd}²³¹⁰⁴-⁹₀-₉]+$/u,
  isnumeric: /^\p{N}+$/u,
};

/** The methods of Python's `str`. Each takes the string as its first argument. */
export const STRING_METHODS: Readonly<Record<string, Native>> = byName([
  method(
    "format(template, *args, **fields)",
    (text, args, fields) => formatBraces(text, args as unknown[], fields as Keywords),
    // Only the template can tell whether a last dict is an argument or holds the fields, so it serves as both.
    (args) => [args, args.length > 1 && isPlainObject(args.at(-1)) ? args.at(-1) as Keywords : {}],
  ),
  method("join(separator, items)", join),
  method("split(text, /, sep=None, maxsplit=-1)", split),
  method("rsplit(text, /, sep=None, maxsplit=-1)", splitFromEnd),
  method("splitlines(text, /, keepends=False)", (text, keepEnds) => {
    const lines = text.matchAll(new RegExp(`([^${LINE_BREAKS}]*)(?:\r\n|[${LINE_BREAKS}]|$)`, "g"));
    return [...lines].filter(([line]) => line !== "").map((match) => match[truth(keepEnds) ? 0 : 1]);
  }),
  method("partition(text, sep)", (text, separator) => {
    const [before, after] = split(text, asSeparator(separator), 1);
    return after === undefined ? [text, "", ""] : [before, separator, after];
  }),
  method("rpartition(text, sep)", (text, separator) => {
    const [before, after] = splitFromEnd(text, asSeparator(separator), 1);
    return after === undefined ? ["", "", text] : [before, separator, after];
  }),
  method("replace(text, old, new, /, count=-1)", replace),
  method("upper(text)", (text) => text.toUpperCase()),
  method("lower(text)", (text) => text.toLowerCase()),
  method("casefold(text)", (text) => text.toUpperCase().replace(/./gsu, (letter) => letter.toLowerCase())),
  method("capitalize(text)", capitalized),
  method("title(text)", (text) => text.replace(/\p{Cased}+/gu, capitalized)),
  method(
    "swapcase(text)",
    (text) =>
      text.replace(/(\p{Lowercase})|\p{Uppercase}/gu, (it, lower) => lower ? it.toUpperCase() : it.toLowerCase()),
  ),
  method("strip(text, chars=None)", (text, characters) => strip(text, characters)),
  method("lstrip(text, chars=None)", (text, characters) => strip(text, characters, true, false)),
  method("rstrip(text, chars=None)", (text, characters) => strip(text, characters, false, true)),
  method(
    "removeprefix(text, prefix)",
    (text, prefix) => text.startsWith(asString(prefix, "The prefix")) ? text.slice((prefix as string).length) : text,
  ),
  method(
    "removesuffix(text, suffix)",
    (text, suffix) =>
      text.endsWith(asString(suffix, "The suffix")) ? text.slice(0, text.length - (suffix as string).length) : text,
  ),
  ...(["startsWith", "endsWith"] as const).map((name) =>
    method(
      `${name.toLowerCase()}(text, part, start=None, end=None)`,
      (text, parts, start, end) =>
        [parts].flat().some((part) => within(text, start, end)[name](asString(part, "The substring"))),
    )
  ),
  method(
    "count(text, sub, start=None, end=None)",
    (text, part, start, end) => around(within(text, start, end), part).length - 1,
  ),
  ...["find", "rfind", "index", "rindex"].map((name) =>
    method(`${name}(text, sub, start=None, end=None)`, (text, part, start, end) => {
      const at = find(text, part, start, end, name.startsWith("r"));
      return at < 0 && name.endsWith("index") ? raise("ValueError", `${preview(part)} is not in the string`) : at;
    })
  ),
  ...[["ljust", "<"], ["rjust", ">"]].map(([name, align]) =>
    method(
      `${name}(text, width, fill=' ')`,
      (text, width, fill) => pad(text, asWhole(width, "The width"), asFill(fill), align),
    )
  ),
  method("center(text, width, fill=' ')", (text, given, fill) => {
    // In an odd width, the spare character goes in front.
    const width = asWhole(given, "The width");
    const spare = width % 2 === 1 && width > length(text) && length(text) % 2 === 0 ? asFill(fill) : "";
    return pad(spare + text, width, asFill(fill), "^");
  }),
  method("zfill(text, width)", (text, width) => {
    const sign = /^[-+]?/.exec(text)![0];
    return sign + pad(text.slice(sign.length), asWhole(width, "The width") - sign.length, "0", ">");
  }),
  ...Object.entries(CLASSES).map(([name, pattern]) => method(`${name}(text)`, (text) => pattern.test(text))),
  method("isspace(text)", (text) => text !== "" && strip(text) === ""),
  method("islower(text)", (text) => /\p{Lowercase}/u.test(text) && !/[\p{Uppercase}\p{Lt}]/u.test(text)),
  method("isupper(text)", (text) => /\p{Uppercase}/u.test(text) && !/[\p{Lowercase}\p{Lt}]/u.test(text)),
]);
