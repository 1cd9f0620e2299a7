import { checkGraphFormat, drawGraph, type GraphFormat } from "../display/console/graph_formats.ts";
import type * as Drawing from "../display/page/drawing.ts";
import type * as HtmlDocument from "../display/page/html_document.ts";
import { blankView } from "../display/run_view.ts";
import type { Dag } from "../engine/graph/dag.ts";

const drawing = (): Promise<typeof Drawing> => import("../display/page/drawing.ts" as string);

/** Loads the page, with its layout library. */
export const htmlDocument = (): Promise<typeof HtmlDocument> => import("../display/page/html_document.ts" as string);

/** The graph in a format of `--graph`. A picture comes as a promise, because its layout library is loaded for it. */
export function visualize(dag: Dag, format: GraphFormat, title: string): string | Promise<string> {
  format = checkGraphFormat(format, "The graph's format");
  if (format === "svg") return drawing().then(({ draw }) => draw(dag, true).svg);
  if (format !== "html") return drawGraph(dag, format);
  return htmlDocument().then(({ htmlReport }) => htmlReport(blankView(title, dag.names), dag));
}
