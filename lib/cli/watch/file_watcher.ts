import { fstatSync, lstatSync, readFileSync, realpathSync, type Stats } from "node:fs";
import { dirname, posix, resolve } from "node:path";
import process from "node:process";
import { isDeepStrictEqual } from "node:util";
import { changedAt, isSettled, stampOf } from "../../base/runtime/file_stamp.ts";
import { sha256 } from "../../base/runtime/sha256.ts";
import { FilePatterns, literalPattern, portablePath } from "../../engine/store/file_patterns.ts";
import { type Scan, scanFiles, statsOf } from "./file_scan.ts";
import { FolderEvents } from "./folder_events.ts";
import type { Change, WatchList } from "./round_messages.ts";

/** A save is several events, so the files are looked at when there has been none for this long, or at the latest. */
const [QUIET_MS, LONGEST_WAIT_MS] = [50, 500];

/** A larger file is compared by its stamp. */
const MOST_HASHED_BYTES = 16 * 2 ** 20;

interface KnownFile {
  /** Undefined if it cannot be trusted. */
  readonly stamp: string | undefined;
  readonly content: string;
}

const idOf = ({ dev, ino }: Stats) => `${dev} ${ino}`;

/** Undefined if the file is gone, or may not be. */
function unlessGone<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function readFile(path: string, stats: Stats, known: KnownFile | undefined): KnownFile {
  const [stamp, readAt] = [stampOf(stats), Date.now()];
  if (known?.stamp === stamp) return known;
  const hash = stats.size > MOST_HASHED_BYTES ? undefined : unlessGone(() => sha256(readFileSync(path)));
  return { stamp: isSettled(stats, readAt) ? stamp : undefined, content: `${hash ?? stamp} ${stats.mode & 0o100}` };
}

/**
 * Tells which files have changed. An event only says when to look: what has changed is found by comparing contents. So
 * it does not matter how an editor saves, or which events the system joins or drops.
 */
export class FileWatcher {
  readonly #project = process.cwd();
  readonly #events: FolderEvents;
  readonly #onChanges: (changes: Change[]) => void;
  /** Where this process prints to, which may be a file among the inputs. */
  readonly #streams = [1, 2].map((stream) => unlessGone(() => idOf(fstatSync(stream))));
  #list: WatchList | undefined;
  #patterns: FilePatterns[] = [];
  #ignored: FilePatterns | undefined;
  #known = new Map<string, KnownFile>();
  /** The real paths of what links lead to, where patterns say nothing of an event. */
  #linked = new Set<string>();
  #turn = Promise.resolve();
  #timer: ReturnType<typeof setTimeout> | undefined;
  #firstEventAt: number | undefined;

  constructor(onChanges: (changes: Change[]) => void, onError: (error: Error) => void) {
    this.#onChanges = onChanges;
    this.#events = new FolderEvents((path) => this.#hear(path), onError);
  }

  /**
   * Tells of all changes so far, and then watches `list`. A file that it had not watched counts as changed if its time
   * is after `since`.
   */
  follow(list: WatchList, since: number): Promise<void> {
    const { sources, inputs, ignored } = list;
    return this.#inTurn(async () => {
      if (isDeepStrictEqual(list, this.#list)) return this.#compare(this.#scan());
      this.#list = list;
      const compile = (patterns: readonly string[]) => FilePatterns.of(this.#project, patterns);
      const patterns = await Promise.all([sources.map(literalPattern), ...inputs].map(compile));
      const ignoredNow = await compile(ignored);
      this.#compare(this.#scan());
      const earlier = this.#patterns;
      [this.#patterns, this.#ignored] = [patterns, ignoredNow];
      await this.#look((path, stats) => {
        // A time in the future is that of another machine's clock.
        const isRecent = stats && changedAt(stats) > since && changedAt(stats) <= Date.now() + 1;
        if (isRecent) return earlier.some((own) => own.has(path)) ? "was added" : "changed";
        const isStillWatched = !stats && !ignoredNow.has(path) && !statsOf(path);
        return isStillWatched ? "was deleted" : undefined;
      });
    });
  }

  #inTurn(action: () => Promise<void>): Promise<void> {
    return this.#turn = this.#turn.then(action);
  }

  #hear(whole: string | undefined): void {
    if (whole !== undefined && !this.#linked.has(whole) && !this.#linked.has(dirname(whole))) {
      const path = portablePath(this.#project, whole);
      if (this.#ignored?.has(path) || !this.#patterns.some((patterns) => patterns.reaches(path))) return;
    }
    const waited = performance.now() - (this.#firstEventAt ??= performance.now());
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      this.#firstEventAt = undefined;
      void this.#inTurn(() => this.#look());
    }, Math.max(0, Math.min(QUIET_MS, LONGEST_WAIT_MS - waited)));
  }

  #scan(): Scan {
    const scan: Scan = { files: new Map(), folders: new Map() };
    for (const patterns of this.#patterns) scanFiles(patterns, (path) => this.#ignored!.has(path), scan);
    for (const [path, stats] of scan.files) if (this.#streams.includes(idOf(stats))) scan.files.delete(path);
    return scan;
  }

  async #look(kindOf?: KindOf): Promise<void> {
    const scan = this.#scan();
    const hasMissedEvents = await this.#events.follow(this.#foldersOf(scan));
    this.#compare(hasMissedEvents ? this.#scan() : scan, kindOf);
    // A folder may have been made meanwhile.
    if (hasMissedEvents) this.#hear(undefined);
  }

  /** The folders whose events matter: also those on the way to a pattern, and those of the files that links lead to. */
  #foldersOf({ files, folders }: Scan): Map<string, string> {
    const paths = new Set(folders.keys());
    for (let path of this.#patterns.flatMap(({ bases }) => bases)) {
      while (!["", ".", "..", "/"].includes(posix.basename(path))) paths.add(path = posix.dirname(path));
    }
    const found = new Map<string, string>();
    const add = (real: string, stats = statsOf(real)) => stats?.isDirectory() && found.set(real, idOf(stats));
    this.#linked = new Set();
    for (const path of paths) {
      const real = unlessGone(() => realpathSync(path || "."));
      if (real && add(real) && real !== resolve(path)) this.#linked.add(real);
    }
    for (const path of files.keys()) {
      const real = unlessGone(() => lstatSync(path).isSymbolicLink() && realpathSync(path));
      if (real && add(dirname(real))) this.#linked.add(real);
    }
    return found;
  }

  #compare({ files }: Scan, kindOf: KindOf = (_, stats) => stats ? "was added" : "was deleted"): void {
    const [before, changes] = [this.#known, [] as Change[]];
    const note = (path: string, kind: Change["kind"] | undefined) => kind && changes.push({ path, kind });
    this.#known = new Map(files.entries().map(([path, stats]) => [path, readFile(path, stats, before.get(path))]));
    for (const [path, { content }] of this.#known) {
      if (!before.has(path)) note(path, kindOf(path, files.get(path)));
      else if (before.get(path)!.content !== content) note(path, "changed");
    }
    for (const path of before.keys()) if (!files.has(path)) note(path, kindOf(path, undefined));
    if (changes.length > 0) this.#onChanges(changes);
  }
}

/** What to make of a file that is in only one of two scans. It has `stats` if that is the later one. */
type KindOf = (path: string, stats: Stats | undefined) => Change["kind"] | undefined;
