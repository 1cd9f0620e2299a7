import { createHash } from "node:crypto";
import { createReadStream, existsSync, readFileSync, renameSync, type Stats } from "node:fs";
import { resolve } from "node:path";
import { isSettled } from "../../../base/runtime/file_stamp.ts";
import { sha256 } from "../../../base/runtime/sha256.ts";
import type { Encoded } from "../../values/format.ts";
import { FORMAT, readEntries, writeEntry } from "../blocks.ts";
import { type StoreFolder, uniqueName } from "../store_folder.ts";

/** A larger file is hashed as a stream, so that the scheduler is not held up. */
const SMALL_FILE_BYTES = 1024 * 1024;

const HASH_LENGTH = 64;

/** The SHA-256 of a file's content. */
export async function hashFile(path: string, { size }: Pick<Stats, "size">): Promise<string> {
  if (size <= SMALL_FILE_BYTES) return sha256(readFileSync(path));
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest("hex");
}

/** The head of the file `stamps`. Its one value holds the stamps, as rows of numbers. */
interface StampsHead {
  readonly format: number;
  /** How many there were when those of deleted files were last dropped. */
  readonly pruned: number;
  readonly paths: readonly string[];
  /** All in one, since thousands are read at each start. */
  readonly hashes: string;
}

const STAMP_LENGTH = 4;

const stampNumbers = ({ size, ino, mtimeMs, ctimeMs }: Stats) => [size, ino, mtimeMs, ctimeMs];

/** What an earlier run has left: the row of each path among `stamps` and `hashes`. */
interface Stored {
  readonly rows: Map<string, number>;
  readonly stamps: Float64Array;
  readonly hashes: string;
  readonly pruned: number;
}

function load(path: string): Stored {
  const rows = new Map<string, number>();
  try {
    const [{ head, values }] = readEntries<StampsHead>(path, { withValues: true }).entries;
    const stamps = new Float64Array((values![0] as Encoded).bytes.buffer);
    head.paths.forEach((path, row) => rows.set(path, row));
    return { rows, stamps, hashes: head.hashes, pruned: head.pruned };
  } catch {
    // Without them, each file is read.
    return { rows, stamps: new Float64Array(), hashes: "", pruned: 0 };
  }
}

/** The hashes of a project's files. A file is read again unless its stamp is the same as when it was last read. */
export class FileHashes {
  readonly #folder: StoreFolder;
  #stored: Stored | undefined;
  readonly #learned = new Map<string, { stamp: number[]; hash: string }>();

  constructor(folder: StoreFolder) {
    this.#folder = folder;
  }

  /** The hash of the file at a portable path, if its stamp tells it. */
  known(path: string, stats: Stats): string | undefined {
    const { rows, stamps, hashes } = this.#stored ??= load(this.#folder.path("cache", "stamps"));
    const [row, learned, now] = [rows.get(path), this.#learned.get(path), stampNumbers(stats)];
    if (learned) return now.every((number, place) => number === learned.stamp[place]) ? learned.hash : undefined;
    const isSame = row !== undefined && now.every((number, place) => number === stamps[row * STAMP_LENGTH + place]);
    return isSame ? hashes.slice(row * HASH_LENGTH, (row + 1) * HASH_LENGTH) : undefined;
  }

  /** The hash of the file at a portable path, which had `stats` a moment ago. */
  async of(path: string, stats: Stats): Promise<string> {
    const known = this.known(path, stats);
    if (known) return known;
    const readAt = Date.now();
    const hash = await hashFile(resolve(this.#folder.project, path), stats);
    if (isSettled(stats, readAt)) this.#learned.set(path, { stamp: stampNumbers(stats), hash });
    return hash;
  }

  /** Keeps what this run has learned for the next. */
  save(): void {
    if (this.#learned.size === 0) return;
    const { rows, stamps, hashes, pruned } = this.#stored!;
    this.#folder.write("cache", () => {
      const prunes = rows.size > 2 * pruned;
      const all = new Map(this.#learned);
      for (const [path, row] of rows) {
        if (all.has(path) || (prunes && !existsSync(resolve(this.#folder.project, path)))) continue;
        const stamp = [...stamps.subarray(row * STAMP_LENGTH, (row + 1) * STAMP_LENGTH)];
        all.set(path, { stamp, hash: hashes.slice(row * HASH_LENGTH, (row + 1) * HASH_LENGTH) });
      }
      const kept = [...all.values()];
      const head: StampsHead = {
        format: FORMAT,
        pruned: prunes || rows.size === 0 ? all.size : pruned,
        paths: [...all.keys()],
        hashes: kept.map(({ hash }) => hash).join(""),
      };
      const bytes = new Uint8Array(Float64Array.from(kept.flatMap(({ stamp }) => stamp)).buffer);
      const draft = this.#folder.path("cache", `tmp-${uniqueName()}`);
      writeEntry(draft, { head, values: [{ bytes }] });
      renameSync(draft, this.#folder.path("cache", "stamps"));
    });
  }
}
