import { writeFileSync } from "node:fs";
import { extname } from "node:path";
import { quote } from "../../../base/wording.ts";
import { DataError } from "../../array/array.ts";
import { startDraft } from "../../formats/draft.ts";
import { type PlotOptions, settle } from "../options.ts";

/** The endings of the files that a figure can be saved as. */
export const FIGURE_EXTENSIONS: readonly string[] = [".svg", ".png", ".pdf"];

const DEFAULT_DPI = 192;

/**
 * Writes a figure in the format that `path` ends in, and makes its folders. The file appears only when it is whole.
 *
 * @throws {DataError} for another ending, or a PNG that would be too large.
 */
export async function saveFigure(svg: string, path: string, options: PlotOptions = {}): Promise<void> {
  const extension = extname(path).toLowerCase();
  if (!FIGURE_EXTENSIONS.includes(extension)) {
    throw new DataError(`Cannot save a figure as ${quote(path)}. End its name in ${FIGURE_EXTENSIONS.join(", ")}`);
  }
  let content: string | Uint8Array = svg;
  if (extension === ".png") content = await (await import("./png.ts")).toPng(svg, settle(options).dpi ?? DEFAULT_DPI);
  if (extension === ".pdf") content = await (await import("./pdf.ts")).toPdf(svg);
  const draft = startDraft(path);
  try {
    writeFileSync(draft.path, content);
    draft.publish();
  } finally {
    draft.discard();
  }
}
