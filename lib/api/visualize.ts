import type { Dag } from "../graph/dag.ts";
import { checkGraphFormat, drawGraph, type GraphFormat } from "../report/graph_formats.ts";
import { blankView } from "../report/run_view.ts";

/** The graph in a format of `--graph`. A picture comes as a promise, because its layout library is loaded for it. */
export function visualize(dag: Dag, format: GraphFormat, title: string): string | Promise<string> {
  format = checkGraphFormat(format, "The graph's format");
  if (format === "svg") return import("../page/drawing.ts").then(({ draw }) => draw(dag, true).svg);
  if (format !== "html") return drawGraph(dag, format);
  return import("../page/document.ts").then(({ htmlReport }) => htmlReport(blankView(title, dag.names), dag));
}
