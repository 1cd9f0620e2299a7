import { lstatSync, readdirSync, type Stats, statSync } from "node:fs";
import { isAbsolute, relative, resolve, sep } from "node:path";
import process from "node:process";

/** The part of a pattern between two slashes. One without a test is a plain name. */
interface Segment {
  readonly text: string;
  readonly test?: (name: string) => boolean;
}

/** What patterns name on disk. */
export interface Found {
  /** Files, folders and links, by portable path, each folder before what it holds. */
  readonly items: Map<string, Stats>;
  /** Those among them that are links and were followed. */
  readonly followed: Set<string>;
  /** The folders among them that hold nothing. */
  readonly empty: Set<string>;
  /** Those that a pattern matched itself, each with whether it was spelled out. The rest lie inside these. */
  readonly roots: Map<string, boolean>;
  /** The patterns that named nothing. */
  readonly unmatched: string[];
}

const ANY_DEPTH: Segment = { text: "**", test: () => true };
const SPECIAL = /[*?[\]{}()\\]/;

/** A path as it is stored: relative to `project`, with forward slashes. */
export function portablePath(project: string, path: string): string {
  return relative(project, resolve(project, path)).split(sep).join("/");
}

/** The pattern that names just this path. */
export function literalPattern(path: string): string {
  return path.replace(/[*?[\]{}()\\]|^!/g, "\\$&");
}

/** `{a/b,c}` as two patterns, so that each can be cut at its slashes. */
function expandBraces(pattern: string): string[] {
  const [, before, choices, after] = /\{[^}]*\//.test(pattern) && /^(.*)\{([^{}]*,[^{}]*)\}(.*)$/.exec(pattern) || [];
  return choices ? choices.split(",").flatMap((choice) => expandBraces(before + choice + after)) : [pattern];
}

async function toSegment(text: string): Promise<Segment> {
  if (text === ANY_DEPTH.text) return ANY_DEPTH;
  if (!SPECIAL.test(text)) return { text };
  const { default: picomatch } = await import("picomatch");
  // Routes are called `(shop)` and `[id]`, so each kind of bracket may be a part of the name.
  const readings = [text, text.replace(/(?<!\\)[()]/g, "\\$&"), text.replace(/(?<!\\)[()[\]]/g, "\\$&")];
  const matches = picomatch([...new Set(readings)], { dot: true, nonegate: true, windows: false });
  return { text, test: (name) => name === text || matches(name) };
}

async function compile(project: string, pattern: string): Promise<Segment[][]> {
  return await Promise.all(
    expandBraces(pattern).map((choice) => {
      const texts = portablePath(project, choice).split("/").filter(Boolean);
      // A folder means all that is in it anyway.
      while (texts.at(-1) === ANY_DEPTH.text) texts.pop();
      return Promise.all(texts.map(toSegment));
    }),
  );
}

/** Whether `segments`, from `at` on, match the names from `from` on, or the first few of those. */
function covers(segments: readonly Segment[], names: readonly string[], at = 0, from = 0): boolean {
  if (at === segments.length || from === names.length) return at === segments.length;
  const segment = segments[at];
  if (segment === ANY_DEPTH) return covers(segments, names, at + 1, from) || covers(segments, names, at, from + 1);
  return (segment.test?.(names[from]) ?? segment.text === names[from]) && covers(segments, names, at + 1, from + 1);
}

/** Whether `segments` could match something below these names. */
function leadsInto(segments: readonly Segment[], names: readonly string[]): boolean {
  const open = segments.indexOf(ANY_DEPTH);
  return covers(segments.slice(0, open < 0 ? names.length : Math.min(open, names.length)), names);
}

function isMissing(error: unknown): boolean {
  return ["ENOENT", "ENOTDIR", "ELOOP"].includes((error as { code: string }).code);
}

/** What is at a path, or undefined. With `statSync`, a link that leads nowhere is nothing. */
export function lookAt(path: string, stat: typeof lstatSync = lstatSync): Stats | undefined {
  try {
    return stat(path, NO_THROW);
  } catch (error) {
    if (!isMissing(error)) throw error;
  }
}

const NO_THROW = { throwIfNoEntry: false } as const;

const childOf = (folder: string, name: string) => folder === "" ? name : `${folder}/${name}`;

/** One search of the disk. */
class Search {
  readonly project: string;
  readonly followsLinks: boolean;
  readonly isLeftOut: (path: string) => boolean;
  readonly found: Found = { items: new Map(), followed: new Set(), empty: new Set(), roots: new Map(), unmatched: [] };
  /** How often a pattern has matched. */
  matches = 0;
  /** The folders that the search is inside of, so that a link back to one ends it. */
  readonly #inside = new Set<string>();
  readonly #isHere: boolean;

  constructor(project: string, followsLinks: boolean, isLeftOut: (path: string) => boolean) {
    this.project = project;
    this.followsLinks = followsLinks;
    this.isLeftOut = isLeftOut;
    this.#isHere = project === process.cwd();
  }

  #whole(path: string): string {
    // The system finds a short path sooner. On Windows, one on another drive has no relative form.
    return this.#isHere || isAbsolute(path) ? path || "." : `${this.project}/${path}`;
  }

  #namesIn(folder: string): string[] {
    try {
      return readdirSync(this.#whole(folder)).sort();
    } catch (error) {
      if (isMissing(error)) return [];
      throw error;
    }
  }

  #target(path: string, stats: Stats): Stats {
    return this.followsLinks && stats.isSymbolicLink() ? lookAt(this.#whole(path), statSync) ?? stats : stats;
  }

  #enter(stats: Stats, visit: () => void): void {
    const id = `${stats.dev} ${stats.ino}`;
    if (!stats.isDirectory() || (stats.ino !== 0 && this.#inside.has(id))) return;
    this.#inside.add(id);
    visit();
    this.#inside.delete(id);
  }

  /** Adds what `segments`, from `at` on, match below `path`. */
  match(segments: readonly Segment[], path = "", at = 0, isSpelled = true): void {
    if (this.isLeftOut(path)) return;
    const segment = segments[at];
    if (!segment) {
      if (!this.#add(path)) return;
      this.matches++;
      return void this.found.roots.set(path, isSpelled || this.found.roots.get(path) === true);
    }
    if (!segment.test) return this.match(segments, childOf(path, segment.text), at + 1, isSpelled);
    if (segment === ANY_DEPTH) return this.#matchAtAnyDepth(segments, path, at);
    const names = this.#namesIn(path);
    // A name that exists is meant as it is, also if it has brackets or stars.
    if (names.includes(segment.text)) return this.match(segments, childOf(path, segment.text), at + 1, isSpelled);
    for (const name of names.filter(segment.test)) this.match(segments, childOf(path, name), at + 1, false);
  }

  #matchAtAnyDepth(segments: readonly Segment[], folder: string, at: number): void {
    const stats = lookAt(this.#whole(folder), statSync);
    if (!stats || this.isLeftOut(folder)) return;
    this.#enter(stats, () => {
      this.match(segments, folder, at + 1, false);
      for (const entry of readdirSync(this.#whole(folder), { withFileTypes: true })) {
        const mayBeFolder = entry.isDirectory() || (this.followsLinks && entry.isSymbolicLink());
        if (mayBeFolder) this.#matchAtAnyDepth(segments, childOf(folder, entry.name), at);
      }
    });
  }

  /** Adds a path with all that is inside. Returns whether it exists. */
  #add(path: string): boolean {
    const { items, followed, empty } = this.found;
    if (items.has(path)) return true;
    const own = lookAt(this.#whole(path));
    if (!own && path.includes("\ufffd")) throw new Error(`the name of ${path} is not UTF-8`);
    if (!own) return false;
    const stats = this.#target(path, own);
    if (stats !== own) followed.add(path);
    // The working folder is there anyway, and a socket or a pipe has no content.
    if (path !== "" && (stats.isFile() || stats.isDirectory() || stats.isSymbolicLink())) items.set(path, stats);
    if (!stats.isDirectory()) return true;
    this.#enter(stats, () => {
      const names = this.#namesIn(path);
      if (names.length === 0 && path !== "") empty.add(path);
      for (const name of names) {
        const child = childOf(path, name);
        if (!this.isLeftOut(child)) this.#add(child);
      }
    });
    return true;
  }
}

/** Files, folders and globs, relative to a project. A folder means all that is in it, and `!` excludes. */
export class FilePatterns {
  readonly #project: string;
  readonly #included: readonly (readonly [pattern: string, choices: Segment[][]])[];
  readonly #excluded: readonly Segment[][];

  private constructor(project: string, included: [string, Segment[][]][], excluded: Segment[][]) {
    this.#project = project;
    this.#included = included;
    this.#excluded = excluded;
  }

  /** Reads patterns. The code for globs is loaded only if one is among them. */
  static async of(project: string, patterns: readonly string[]): Promise<FilePatterns> {
    const [included, excluded]: [[string, Segment[][]][], Segment[][]] = [[], []];
    for (const pattern of patterns) {
      if (/^!(?!\()/.test(pattern)) excluded.push(...await compile(project, pattern.slice(1)));
      else included.push([pattern, await compile(project, pattern)]);
    }
    return new FilePatterns(project, included, excluded);
  }

  #isExcluded(path: string): boolean {
    const names = this.#excluded.length > 0 && path !== "" && path.split("/");
    return names && this.#excluded.some((segments) => covers(segments, names));
  }

  /** Whether they name a portable path, which need not exist. */
  has(path: string): boolean {
    const names = path.split("/");
    return !this.#isExcluded(path) &&
      this.#included.some(([, choices]) => choices.some((segments) => covers(segments, names)));
  }

  /** Whether they name a portable path, or might name something inside it. */
  reaches(path: string): boolean {
    const names = path.split("/");
    return !this.#isExcluded(path) &&
      this.#included.some(([, choices]) => choices.some((segments) => leadsInto(segments, names)));
  }

  /** The portable paths that all they name lies in: of each pattern, the part before its first wildcard. */
  get bases(): string[] {
    return this.#included.flatMap(([, choices]) =>
      choices.map((segments) => {
        const wild = segments.findIndex(({ test }) => test);
        return segments.slice(0, wild < 0 ? undefined : wild).map(({ text }) => text).join("/");
      })
    );
  }

  /** Whether one of them has this very name between two slashes. */
  spells(name: string): boolean {
    return this.#included.some(([, choices]) => choices.flat().some(({ text }) => text === name));
  }

  /** What they name on disk now, but for the folder `skip`. */
  find({ followLinks, skip }: { followLinks: boolean; skip: string }): Found {
    const search = new Search(this.#project, followLinks, (path) => path === skip || this.#isExcluded(path));
    for (const [pattern, choices] of this.#included) {
      const before = search.matches;
      for (const segments of choices) search.match(segments);
      if (search.matches === before) search.found.unmatched.push(pattern);
    }
    return search.found;
  }
}
