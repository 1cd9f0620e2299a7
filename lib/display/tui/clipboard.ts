import { Buffer } from "node:buffer";
import { plural } from "../../base/wording.ts";

/** Some terminals ignore a request of more than 100,000 characters, and base64 makes four of three bytes. */
const MOST_BYTES = 74_000;

/** The code (OSC 52) that asks a terminal to copy `lines`, or the last of them that fit, and what to tell the user. */
export function copyRequest(lines: readonly string[]): { code: string; message: string } {
  if (lines.length === 0) return { code: "", message: "Nothing to copy" };
  let first = lines.length - 1;
  for (let bytes = Buffer.byteLength(lines[first]); first > 0; first--) {
    bytes += Buffer.byteLength(lines[first - 1]) + 1;
    if (bytes > MOST_BYTES) break;
  }
  return {
    code: `\x1b]52;c;${Buffer.from(lines.slice(first).join("\n")).toString("base64")}\x07`,
    message: `Sent ${first > 0 ? "the last " : ""}${plural(lines.length - first, "line")} to the clipboard`,
  };
}
