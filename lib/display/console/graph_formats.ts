import { type Check, oneOf } from "../../base/checks.ts";
import { printable } from "../../base/wording.ts";
import type { Dag, TaskTraits } from "../../engine/graph/dag.ts";
import { describeTraits, edgeKind, withNote } from "../traits.ts";
import { graphText } from "./graph_text.ts";

/** The ways to print a graph as text. */
export type TextFormat = "text" | "tree" | "mermaid" | "dot" | "json";

/** The ways to print a graph. */
export type GraphFormat = TextFormat | "svg" | "html";

/** A deeper branch goes on as a tree of its own, or a long chain's indentation would outgrow any screen. */
const TREE_DEPTH = 24;

function tree(dag: Dag): string {
  const { names, parents, children } = dag;
  const lines: string[] = [];
  const expanded = new Set<number>();
  const tops = names.map((_, task) => task).filter((task) => parents.degree(task) === 0);
  for (const top of tops) {
    const stack = [{ task: top, depth: 0, lead: "", indent: "", edge: "" }];
    for (let next; (next = stack.pop());) {
      const { task, depth, lead, indent, edge } = next;
      const below = children.of(task);
      const line = lead +
        withNote(printable(names[task]), [describeTraits(dag, task), edge].filter(Boolean).join(", "));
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
        const edge = edgeKind(dag, task, child) === "optional" ? `${printable(names[task])} is optional` : "";
        stack.push({ task: child, depth: depth + 1, lead: indent + branch, indent: indent + rail, edge });
      });
    }
  }
  return lines.join("\n");
}

function edgeLines(dag: Dag, line: (from: number, to: number) => string): string[] {
  return dag.names.flatMap((_, from) => dag.children.of(from).map((to) => line(from, to)));
}

/** How Mermaid and Graphviz draw each kind of node and of edge. */
const NODES = {
  plain: { brackets: ["[", "]"], attributes: "" },
  map: { brackets: ["[[", "]]"], attributes: "shape=box3d, " },
  service: { brackets: ["{{", "}}"], attributes: "shape=component, " },
  fixture: { brackets: ["([", "])"], attributes: "style=rounded, " },
};
const EDGES = {
  plain: { arrow: "-->", attributes: "" },
  when: { arrow: "-->|when|", attributes: ' [label="when"]' },
  optional: { arrow: "-.->|optional|", attributes: ' [label="optional", style=dashed]' },
};

function nodeKind({ map, service, fixture }: TaskTraits = {}): keyof typeof NODES {
  return map ? "map" : service ? "service" : fixture ? "fixture" : "plain";
}

function mermaid(dag: Dag): string {
  const escape = (text: string) => text.replace(/[^\p{L}\p{M}\p{N} _.,/-]/gu, (sign) => `#${sign.codePointAt(0)};`);
  const nodes = dag.names.map((name, task) => {
    const [open, close] = NODES[nodeKind(dag.traits.get(task))].brackets;
    const lines = [printable(name), describeTraits(dag, task)].filter(Boolean);
    return `  t${task}${open}"${lines.map(escape).join("<br>")}"${close}`;
  });
  const edges = edgeLines(dag, (from, to) => `  t${from} ${EDGES[edgeKind(dag, from, to) ?? "plain"].arrow} t${to}`);
  return ["flowchart TD", ...nodes, ...edges].join("\n");
}

function dot(dag: Dag): string {
  const escape = (text: string) => printable(text.replace(/["\\]/g, "\\$&")).replaceAll("&", "&amp;");
  const ids = dag.names.map((name) => `"${escape(name)}"`);
  const nodes = ids.map((id, task) => {
    const note = describeTraits(dag, task);
    return `  ${id}${note && ` [${NODES[nodeKind(dag.traits.get(task))].attributes}label="\\N\\n${escape(note)}"]`};`;
  });
  const edges = edgeLines(
    dag,
    (from, to) => `  ${ids[from]} -> ${ids[to]}${EDGES[edgeKind(dag, from, to) ?? "plain"].attributes};`,
  );
  return ["digraph tasks {", "  node [shape=box];", ...nodes, ...edges, "}"].join("\n");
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
