import { initWasm, Resvg } from "@resvg/resvg-wasm";
import { fontBytes, rasterizerBytes } from "../../../base/runtime/assets.ts";
import { DataError } from "../../array/array.ts";
import { INCH, sizeOfSvg } from "../svg.ts";
import { withResolution } from "./png_file.ts";

const MOST_PIXELS = 100e6;

let ready: Promise<void> | undefined;

/**
 * An SVG as a PNG. It uses no font of the machine, so it is the same everywhere.
 *
 * @throws {DataError} if it would be too large.
 */
export async function toPng(svg: string, dpi: number): Promise<Uint8Array> {
  const [width, height] = sizeOfSvg(svg).map((length) => Math.max(1, Math.round(length * dpi / INCH)));
  if (width * height > MOST_PIXELS) {
    throw new DataError(`A PNG of ${width} × ${height} pixels is too large. Lower dpi or figsize, or save a PDF`);
  }
  await (ready ??= initWasm(rasterizerBytes()));
  const drawing = new Resvg(svg, {
    background: "white",
    dpi: INCH,
    fitTo: { mode: "width", value: width },
    font: { fontBuffers: [fontBytes()], defaultFontFamily: "DejaVu Sans" },
  });
  let image: ReturnType<typeof drawing.render> | undefined;
  try {
    image = drawing.render();
    return withResolution(image.asPng(), dpi);
  } finally {
    image?.free();
    drawing.free();
  }
}
