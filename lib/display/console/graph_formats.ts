import { type Check, oneOf } from "../../base/checks.ts";
import { printable } from "../../base/wording.ts";
import type { Dag } from "../../engine/graph/dag.ts";
import { graphText } from "./graph_text.ts";

/** The ways to print a graph as text. */
export type TextFormat = "text" | "tree" | "mermaid" | "dot" | "json";

/** The ways to print a graph. */
export type GraphFormat = TextFormat | "svg" | "html";

/** A deeper branch goes on as a tree of its own, or a long chain's indentation would outgrow any screen. */
const TREE_DEPTH = 24;

function tree({ names, parents, children }: Dag): string {
  const lines: string[] = [];
  const expanded = new Set<number>();
  const tops = names.map((_, task) => task).filter((task) => parents.degree(task) === 0);
  for (const top of tops) {
    const stack = [{ task: top, depth: 0, lead: "", indent: "" }];
    for (let next; (next = stack.pop());) {
      const { task, depth, lead, indent } = next;
      const below = children.of(task);
      const line = lead + printable(names[task]);
      if (depth > 0 && below.length > 0 && expanded.has(task)) {
        lines.push(`${line} (shown elsewhere)`);
        continue;
      }
      expanded.add(task);
      if (depth === TREE_DEPTH && below.length > 0) {
        lines.push(`${line} (continued below)`);
        tops.push(task);
        continue;
      }
      lines.push(line);
      below.reverse().forEach((child, place) => {
        const [branch, rail] = place === 0 ? ["└── ", "    "] : ["├── ", "│   "];
        stack.push({ task: child, depth: depth + 1, lead: indent + branch, indent: indent + rail });
      });
    }
  }
  return lines.join("\n");
}

function edgeLines(dag: Dag, line: (from: number, to: number) => string): string[] {
  return dag.names.flatMap((_, from) => dag.children.of(from).map((to) => line(from, to)));
}

function mermaid(dag: Dag): string {
  const label = (name: string) =>
    printable(name).replace(/[^\p{L}\p{M}\p{N} _.,/-]/gu, (sign) => `#${sign.codePointAt(0)};`);
  const nodes = dag.names.map((name, task) => `  t${task}["${label(name)}"]`);
  return ["flowchart TD", ...nodes, ...edgeLines(dag, (from, to) => `  t${from} --> t${to}`)].join("\n");
}

function dot(dag: Dag): string {
  const ids = dag.names.map((name) => `"${printable(name.replace(/["\\]/g, "\\$&")).replaceAll("&", "&amp;")}"`);
  const edges = edgeLines(dag, (from, to) => `  ${ids[from]} -> ${ids[to]};`);
  return ["digraph tasks {", "  node [shape=box];", ...ids.map((id) => `  ${id};`), ...edges, "}"].join("\n");
}

const FORMATS: Record<TextFormat, (dag: Dag) => string> = {
  text: graphText,
  tree,
  mermaid,
  dot,
  json: (dag) => JSON.stringify(dag, undefined, 2),
};

/** Accepts a {@link GraphFormat}. */
export const checkGraphFormat: Check<GraphFormat> = oneOf([...Object.keys(FORMATS) as TextFormat[], "svg", "html"]);

/** The graph as text, without a last line break. */
export function drawGraph(dag: Dag, format: TextFormat): string {
  return FORMATS[format](dag);
}
