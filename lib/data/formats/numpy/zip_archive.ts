import { constants, crc32, inflateRawSync } from "node:zlib";
import yauzl, { type Entry } from "yauzl";
import { quote } from "../../../base/wording.ts";
import { DataError } from "../../array/array.ts";
import { type ByteRange, fileRange } from "./byte_range.ts";

const [STORED, DEFLATED] = [0, 8];

function rangeOf(file: string, name: string, entry: Entry, offset: number): ByteRange {
  const { compressedSize, uncompressedSize: size, compressionMethod: method } = entry;
  const stored = fileRange(file, offset, compressedSize);
  const damaged = (cause?: unknown) => new DataError(`The member ${quote(name)} of the archive is damaged`, { cause });

  function unpack(bytes: Uint8Array): Uint8Array {
    if (entry.isEncrypted() || (method !== STORED && method !== DEFLATED)) {
      const why = entry.isEncrypted() ? "is encrypted" : `is compressed by method ${method}`;
      throw new DataError(`The member ${quote(name)} ${why}. Save it with numpy.savez or numpy.savez_compressed`);
    }
    if (method === STORED) return bytes;
    try {
      return inflateRawSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH, maxOutputLength: size + 1 });
    } catch (cause) {
      throw damaged(cause);
    }
  }

  return {
    size,
    storedSize: compressedSize,
    // No byte takes more than two when it is deflated, and the tables at the start take less than 512.
    head: (count) => unpack(stored.head(2 * count + 512)).subarray(0, count),
    tail(start) {
      const bytes = unpack(stored.tail(0));
      if (bytes.length !== size || crc32(bytes) !== entry.crc32) throw damaged();
      return bytes.subarray(start);
    },
  };
}

/** The files in a zip archive with their names, none of them read yet. */
export async function listArchive(file: string): Promise<[name: string, range: ByteRange][]> {
  const members: [string, ByteRange][] = [];
  let archive;
  try {
    // Nothing is extracted, so names need not pass as safe paths.
    archive = await yauzl.openPromise(file, { autoClose: false, decodeStrings: false });
    for await (const entry of archive.eachEntry()) {
      const name = yauzl.getFileNameLowLevel(entry.generalPurposeBitFlag, entry.fileNameRaw, entry.extraFields, true);
      const { fileDataStart } = await archive.readLocalFileHeaderPromise(entry, { minimal: true });
      if (!name.endsWith("/")) members.push([name, rangeOf(file, name, entry, fileDataStart)]);
    }
  } catch (cause) {
    throw new DataError(`The archive is cut off or damaged (${(cause as Error).message})`, { cause });
  } finally {
    archive?.close();
  }
  return members;
}
