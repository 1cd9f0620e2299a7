import { preview } from "../../../base/wording.ts";
import { getProperty } from "./attributes.ts";
import { checkSize, MAX_ITEMS, raise } from "./exceptions.ts";
import { formatValue, pad } from "./format_spec.ts";
import { getItem } from "./items.ts";
import type { Keywords } from "./keywords.ts";
import { escaped, repr, str } from "./repr.ts";
import { asNumber, asWhole, isDict, isWhole, length, wrongType } from "./values.ts";

/** A doubled brace, a field whose format may hold fields itself, or a stray brace. */
const BRACES = /\{\{|\}\}|\{((?:[^{}]|\{[^{}]*\})*)\}|[{}]/g;
const FIELD = /^([^.[!:{]*)((?:\.[^.[!:{]+|\[[^\]]+\])*)(?:!([rsa]))?(?::(.*))?$/s;
const PERCENT = /%(?:\(([^()]*)\))?([-+ #0]*)(\*|\d*)(?:\.(\*|\d*))?[hlL]?(.?)/gs;

function converted(value: unknown, conversion: string): string {
  if (conversion === "s") return str(value);
  return conversion === "r" ? repr(value) : repr(value).replace(/\P{ASCII}/gu, escaped);
}

/** Passes the pieces of a result through, and refuses once they add up to too much. */
function sizeGuard(): (piece: string) => string {
  let size = 0;
  return (piece) => {
    checkSize(size += piece.length, 10 * MAX_ITEMS);
    return piece;
  };
}

/** `template.format(*args, **fields)`. */
export function formatBraces(template: string, args: readonly unknown[], fields: Keywords): string {
  const counted = sizeGuard();
  let [next, numbered] = [0, false];
  const argument = (name: string) => {
    if (!/^\d*$/.test(name)) return getItem(fields, name);
    const place = name === "" ? next++ : Number(name);
    numbered ||= name !== "";
    if (numbered && next > 0) raise("ValueError", `The template ${preview(template)} mixes {} with numbered fields`);
    if (place >= args.length) raise("IndexError", `The template ${preview(template)} has no argument ${place} to use`);
    return args[place];
  };
  const fill = (text: string): string =>
    text.replace(BRACES, (match, field: string | undefined) => {
      if (match === "{{" || match === "}}") return match[0];
      const [, name, path, conversion, spec = ""] = (field === undefined ? null : FIELD.exec(field)) ??
        raise("ValueError", `The template ${preview(template)} has a malformed field at ${preview(match)}`);
      let value = argument(name);
      for (const [, attribute, key] of path.matchAll(/\.([^.[]+)|\[([^\]]+)\]/g)) {
        value = attribute ? getProperty(value, attribute) : getItem(value, /^\d+$/.test(key) ? Number(key) : key);
      }
      return counted(formatValue(conversion ? converted(value, conversion) : value, fill(spec)));
    });
  return fill(template);
}

function percentField(
  value: unknown,
  flags: string,
  width: number,
  precision: number | undefined,
  type: string,
): string {
  const align = flags.includes("-") || width < 0 ? "<" : ">";
  width = Math.abs(width);
  if ("sra".includes(type)) {
    return pad(formatValue(converted(value, type), precision === undefined ? "" : `.${precision}`), width, " ", align);
  }
  if (type === "c") {
    const single = typeof value === "string" && length(value) === 1;
    return pad(single ? value : formatValue(asWhole(value, "The value for %c"), "c"), width, " ", align);
  }
  const number = asNumber(value, `The value for %${type}`);
  const options = (flags.includes("+") ? "+" : flags.includes(" ") ? " " : "") + (flags.includes("#") ? "#" : "");
  const zeros = flags.includes("0") && align === ">" ? width : 0;
  if (/[efg]/i.test(type)) {
    return pad(formatValue(number, `${options}0${zeros}.${precision ?? 6}${type}`), width, " ", align);
  }
  const decimal = "diu".includes(type);
  if (!decimal && !isWhole(value)) wrongType(`The value for %${type}`, "a whole number", value);
  const [whole, letter] = [isWhole(value) ? value : Math.trunc(number), decimal ? "d" : type];
  const prefix = formatValue(whole, options + letter).length - formatValue(whole, letter).replace("-", "").length;
  return pad(
    formatValue(whole, `${options}0${Math.max(zeros, prefix + (precision ?? 0))}${letter}`),
    width,
    " ",
    align,
  );
}

/** `template % values`. A list stands for the tuple of values. */
export function formatPercent(template: string, values: unknown): string {
  const counted = sizeGuard();
  const args = Array.isArray(values) ? values : [values];
  let used = 0;
  const take = () =>
    used < args.length ? args[used++] : raise("TypeError", `Too few values for the template ${preview(template)}`);
  const amount = (text: string) => text === "*" ? asWhole(take(), "The value for *") : Number(text);
  const text = template.replace(PERCENT, (match, key, flags, width, precision, type) => {
    if (match === "%%") return "%";
    if (!/[sracdiuoxXeEfFgG]/.test(type)) {
      raise("ValueError", `The template ${preview(template)} has a malformed field at ${preview(match)}`);
    }
    if (key !== undefined && !isDict(values)) wrongType("The values for named fields", "a dict", values);
    const [least, digits] = [amount(width), precision === undefined ? undefined : Math.max(0, amount(precision))];
    return counted(percentField(key === undefined ? take() : getItem(values, key), flags, least, digits, type));
  });
  if (used < args.length && !isDict(values)) {
    raise("TypeError", `Too many values for the template ${preview(template)}`);
  }
  return text;
}
