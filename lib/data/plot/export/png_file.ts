// The chunks of a PNG file.
import { Buffer } from "node:buffer";
import { crc32, deflateSync } from "node:zlib";

const SIGNATURE = Buffer.from("89504e470d0a1a0a", "hex");
const HEADER_END = 33;

function numbers(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, at) => bytes.writeUInt32BE(value, 4 * at));
  return bytes;
}

function chunk(name: string, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat([Buffer.from(name), ...parts]);
  return Buffer.concat([numbers(body.length - 4), body, numbers(crc32(body))]);
}

/** A PNG of pixels that are red, green, blue and opacity, a byte each. */
export function encodePng(pixels: Uint8ClampedArray, width: number, height: number): Buffer {
  const rows = Buffer.alloc((4 * width + 1) * height);
  for (let row = 0; row < height; row++) {
    rows.set(pixels.subarray(4 * width * row, 4 * width * (row + 1)), (4 * width + 1) * row + 1);
  }
  return Buffer.concat([
    SIGNATURE,
    chunk("IHDR", numbers(width, height), Uint8Array.of(8, 6, 0, 0, 0)),
    chunk("IDAT", deflateSync(rows)),
    chunk("IEND"),
  ]);
}

/** A PNG that tells its resolution, by which a document gives it its size. */
export function withResolution(png: Uint8Array, dpi: number): Buffer {
  const perMetre = Math.round(dpi / 0.0254);
  const resolution = chunk("pHYs", numbers(perMetre, perMetre), Uint8Array.of(1));
  return Buffer.concat([png.subarray(0, HEADER_END), resolution, png.subarray(HEADER_END)]);
}
