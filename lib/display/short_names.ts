// Long names in little room, for the page, the TUI and --viewer.
import stringWidth from "string-width";
import { sharedNamespace } from "./run_view.ts";

/** A name's last part stands for it only if it is this long. */
const LAST_PART = /[./:\\]([^./:\\]{8,})$/;
/** No more of a name is looked at, at either end. */
const MOST_READ = 400;

/** Gives a printable name in at most so many columns. */
export type Shortener = (name: string, columns: number) => string;

/** As many of `graphemes` as fit into `columns`. */
export function fitting(graphemes: readonly string[], columns: number): string[] {
  let used = 0;
  return graphemes.filter((grapheme) => (used += stringWidth(grapheme)) <= columns);
}

const lastPartOf = (name: string) => LAST_PART.exec(name.slice(-MOST_READ))?.[1];
const fits = (text: string, columns: number) => text.length < MOST_READ && stringWidth(text) <= columns;

/** A long name loses its namespaces, if its last part tells it from others, and then its middle. */
export function shorten(name: string, columns: number, isShared: (lastPart: string) => boolean = () => false): string {
  if (fits(name, columns)) return name;
  if (columns < 1) return "";
  const last = lastPartOf(name);
  const own = last === undefined || isShared(last) ? undefined : last;
  if (own && stringWidth(own) < columns) return `…${own}`;
  const split = (part: string) => [...new Intl.Segmenter().segment(part)].map(({ segment }) => segment);
  // An end that others have too gets no more room than it needs.
  const kept = Math.min(Math.ceil(0.6 * columns) - 1, last && !own ? stringWidth(last) + 1 : Infinity);
  const head = fitting(split((own ?? name).slice(0, MOST_READ / 2)), columns - 1 - kept);
  return `${head.join("")}…${fitting(split(name.slice(-MOST_READ / 2)).reverse(), kept).reverse().join("")}`;
}

/** Shortens names so that those of one graph can be told apart. They first lose the namespace that all are in. */
export function shortener(names: readonly string[]): Shortener {
  const namespace = names[0]?.slice(0, sharedNamespace(names)) ?? "";
  const longest = names.reduce((most, name) => name.length > most.length ? name : most, "");
  let shared: Set<string | undefined> | undefined;
  const findShared = () => {
    const seen = new Set<string | undefined>();
    return new Set(names.map(lastPartOf).filter((part) => seen.size === seen.add(part).size));
  };
  return (name, columns) => {
    const isCut = name.startsWith(namespace) && !fits(longest, columns);
    return shorten(isCut ? name.slice(namespace.length) : name, columns, (part) => (shared ??= findShared()).has(part));
  };
}
