import { crc32 } from "node:zlib";

/** The version of everything under `.tdrun/`. The first line of each file states it. */
export const FORMAT = 1;

/** One line of a stored file: a small JSON object, and an encoded value that is decoded only if it is needed. */
export interface Line<Head> {
  readonly head: Head;
  readonly payload: string;
}

/** Spells lines, each with a checksum that also covers all lines before it. */
export class LineWriter {
  #checksum = 0;

  /** The text of the next line. */
  spell({ head, payload }: Line<object>): string {
    const text = `${JSON.stringify(head)}\t${payload}`;
    this.#checksum = crc32(text, this.#checksum);
    return `${this.#checksum.toString(16).padStart(8, "0")}\t${text}\n`;
  }
}

/** The format that a file's first line states. It is read without the checksum, which a later format may change. */
export function statedFormat(text: string): number | undefined {
  const match = /^[^\n]*?\{"format": ?(\d+)/.exec(text.slice(0, 200));
  return match ? Number(match[1]) : undefined;
}

/** The lines of a file up to the first that is cut off or damaged, and whether there was such a line. */
export function readLines<Head>(text: string): { lines: Line<Head>[]; damaged: boolean } {
  const lines: Line<Head>[] = [];
  let [start, checksum] = [0, 0];
  for (let end; (end = text.indexOf("\n", start)) >= 0; start = end + 1) {
    const body = text.slice(start + 9, end);
    checksum = crc32(body, checksum);
    if (text.slice(start, start + 9) !== `${checksum.toString(16).padStart(8, "0")}\t`) break;
    const tab = body.indexOf("\t");
    lines.push({ head: JSON.parse(body.slice(0, tab)), payload: body.slice(tab + 1) });
  }
  return { lines, damaged: start < text.length || lines.length === 0 };
}
