import { checkGraphFormat, drawGraph, type GraphFormat } from "../display/console/graph_formats.ts";
import { blankView } from "../display/run_view.ts";
import type { Dag } from "../engine/graph/dag.ts";

/** The graph in a format of `--graph`. A picture comes as a promise, because its layout library is loaded for it. */
export function visualize(dag: Dag, format: GraphFormat, title: string): string | Promise<string> {
  format = checkGraphFormat(format, "The graph's format");
  if (format === "svg") return import("../display/page/drawing.ts").then(({ draw }) => draw(dag, true).svg);
  if (format !== "html") return drawGraph(dag, format);
  return import("../display/page/html_document.ts").then(({ htmlReport }) =>
    htmlReport(blankView(title, dag.names), dag)
  );
}
