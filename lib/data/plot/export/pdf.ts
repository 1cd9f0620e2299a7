import { Buffer } from "node:buffer";
import PDFDocument from "pdfkit";
import drawSvg from "svg-to-pdfkit";
import { fontBytes } from "../../../base/runtime/assets.ts";
import { INCH, sizeOfSvg } from "../svg.ts";

/** What is used of pdfkit's document, which comes without types. */
interface Pdf extends AsyncIterable<Uint8Array> {
  registerFont(name: string, font: Uint8Array): void;
  end(): void;
}

/** An SVG as a PDF of one page, with its lines as vectors and its text as text. */
export async function toPdf(svg: string): Promise<Uint8Array> {
  const [width, height] = sizeOfSvg(svg).map((length) => length * 72 / INCH);
  const font = Buffer.from(fontBytes());
  // With a fixed date, the same figure gives the same bytes.
  const info = { Creator: "tdrun", CreationDate: new Date(0) };
  const document = new PDFDocument({ size: [width, height], margin: 0, font, info }) as unknown as Pdf;
  document.registerFont("text", font);
  drawSvg(document, svg, 0, 0, {
    width,
    height,
    fontCallback: () => "text",
    // As in a PNG or a browser's <img>, a picture that is not inside the SVG is not fetched.
    imageCallback: (link: string) => link.startsWith("data:") ? link.replace(/\s+/g, "") : "",
  });
  document.end();
  const chunks: Uint8Array[] = [];
  for await (const chunk of document) chunks.push(chunk);
  return Buffer.concat(chunks);
}
