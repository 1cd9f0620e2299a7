// Not by name: an old Node would fail on `styleText` before it is told that it is too old.
import util, { inspect } from "node:util";
import { badValue } from "../../base/checks.ts";
import { UsageError } from "../../base/usage_error.ts";
import { didYouMean, quote } from "../../base/wording.ts";

/** Colours `text` with styles such as `["bold", "red"]`, or leaves it alone where colour is off. */
export type Paint = (styles: readonly string[], text: string) => string;

/** A {@link Paint} that colours only if `color` is true. */
export function painter(color: boolean): Paint {
  if (!color) return (_styles, text) => text;
  return (styles, text) =>
    styles.reduceRight((inner, style) => util.styleText(style as "red", inner, { validateStream: false }), text);
}

/** Accepts `"red"`, `"bold red"`, `"bold,red"` or a list, in any case, and returns the styles' proper names. */
export function checkStyle(value: unknown, label: string): string[] {
  const words = [value].flat().flatMap((item) => typeof item === "string" ? item.split(/[\s,+.]+/) : [undefined]);
  if (words.includes(undefined) || !words.some(Boolean)) throw badValue(label, 'a style such as "bold red"', value);
  const known = Object.getOwnPropertyNames(inspect.colors);
  return (words.filter(Boolean) as string[]).map((word) => {
    const style = known.find((name) => name.toLowerCase() === word.toLowerCase());
    if (style === undefined) {
      throw new UsageError(`${label} has the unknown style ${quote(word)}${didYouMean(word, known)}`);
    }
    return style;
  });
}
