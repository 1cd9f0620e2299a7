import { printable } from "../../base/wording.ts";
import type { Dag } from "../../engine/graph/dag.ts";
import { element, escapeText } from "../reports/markup.ts";
import { describeTraits, edgeKind, withNote } from "../traits.ts";
import { captionOf } from "./labels.ts";
import { type Layout, layOut, type Point, SIZES } from "./layout.ts";

/** A graph as SVG, with what the page needs to find its way in it. */
export interface Drawing extends Pick<Layout, "width" | "height" | "vertical" | "boxes" | "blockOf"> {
  readonly svg: string;
  /** By task. */
  readonly parents: readonly (readonly number[])[];
  /** What sets each task apart that has traits. Undefined if none has. */
  readonly traits?: Readonly<Record<number, string>>;
}

/** The page sets these variables. A file of its own has the values after the commas. */
const STYLE = `
.tdrun { font: 12px ui-monospace, "SF Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace }
.tdrun text { fill: var(--ink, #1c2430); white-space: pre }
.tdrun .edge { fill: none; stroke: var(--edge, #a3adbb); stroke-width: 1.2 }
.tdrun marker path { fill: var(--edge, #a3adbb) }
.tdrun .frame { fill: var(--panel, #fff); stroke: var(--edge, #a3adbb) }
.tdrun .task rect { fill: var(--tint, #eef1f5); stroke: var(--tone, #7b8798) }
.tdrun .task path { fill: none; stroke: var(--tone, #7b8798); stroke-width: 2; stroke-linecap: round; stroke-linejoin: round }
`;

const STYLE_OF_TRAITS = `.tdrun .caption { font-size: 10px; opacity: 0.8 }
.tdrun .edge.optional { stroke-dasharray: 6 4 }
.tdrun .edge.when { stroke-dasharray: 0.1 4; stroke-width: 2; stroke-linecap: round }
`;

/** A curve from the first point to the last that is pulled towards the others. */
function curve(points: readonly Point[]): string {
  const spell = ([x, y]: Point) => `${Math.round(x)} ${Math.round(y)}`;
  const bends = points.slice(1, -1).map((point, place) => {
    const next = points[place + 2];
    const end: Point = place === points.length - 3 ? next : [(point[0] + next[0]) / 2, (point[1] + next[1]) / 2];
    return `Q${spell(point)} ${spell(end)}`;
  });
  return `M${spell(points[0])}${bends.join("")}`;
}

function drawBlock({ box, label, tasks, labels }: Layout["blocks"][number], { boxes }: Layout, dag: Dag): string {
  const drawn = tasks.map((task, place) => {
    const [left, top, width, height] = boxes[task];
    // The origin is the middle of the sign of its status, which is a dot until the page draws one.
    const inset = Math.min(height, SIZES.row) / 2;
    const [x, y] = [-inset, -inset];
    const { map, fixture } = dag.traits.get(task) ?? {};
    const note = describeTraits(dag, task);
    const outline = { width, height, rx: labels ? fixture ? 16 : 7 : 4 };
    const parts = [
      element("title", {}, escapeText(withNote(printable(dag.names[task]), note))),
      map ? element("rect", { class: "stack", x: x + inset / 4, y: y + inset / 4, ...outline }) : "",
      element("rect", { x, y, ...outline }),
      element("path", { d: "M0 0h.01" }),
      labels ? element("text", { x: x + SIZES.sign, y: 4 }, escapeText(labels[place])) : "",
      labels && note
        ? element("text", { class: "caption", x: x + SIZES.sign, y: 18 }, escapeText(captionOf(note).text))
        : "",
    ];
    return element(
      "g",
      { "class": "task", "data-task": task, "transform": `translate(${left - x} ${top - y})` },
      parts.join(""),
    );
  });
  if (tasks.length === 1) return drawn[0];
  const [x, y, width, height] = box;
  const frame = element("rect", { class: "frame", x, y, width, height, rx: 8 });
  return [frame + element("text", { x: x + SIZES.padding, y: y + 19 }, escapeText(label)), ...drawn].join("\n");
}

/** Lays a graph out and draws it. `exact` is for a picture that need not fit a view. */
export function draw(dag: Dag, exact = false): Drawing {
  const layout = layOut(dag, exact);
  const { width, height, vertical, boxes, blockOf } = layout;
  const tip = { viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 7, markerHeight: 7, markerUnits: "userSpaceOnUse" };
  const classOf = (from: number, to: number) => {
    const [a, b] = [layout.blocks[from].tasks, layout.blocks[to].tasks];
    const kind = a.length === 1 && b.length === 1 && edgeKind(dag, a[0], b[0]);
    return kind ? `edge ${kind}` : "edge";
  };
  const hasTraits = dag.traits.size > 0;
  const parts = [
    element("style", {}, hasTraits ? STYLE + STYLE_OF_TRAITS : STYLE),
    element("marker", { id: "tip", orient: "auto", ...tip }, element("path", { d: "M0 0L8 4L0 8z" })),
    ...layout.edges.map(({ from, to, points }) =>
      element("path", {
        "class": classOf(from, to),
        "data-edge": `${from}-${to}`,
        "d": curve(points),
        "marker-end": "url(#tip)",
      })
    ),
    ...layout.blocks.map((block) => drawBlock(block, layout, dag)),
  ];
  const root = {
    xmlns: "http://www.w3.org/2000/svg",
    class: "tdrun",
    viewBox: `0 0 ${width} ${height}`,
    width,
    height,
  };
  const svg = element("svg", { ...root, style: "background: var(--canvas, #fff)" }, `\n${parts.join("\n")}\n`);
  const parents = dag.names.map((_, task) => dag.parents.of(task));
  const traits = Object.fromEntries(dag.traits.keys().map((task) => [task, describeTraits(dag, task)]));
  return { svg, width, height, vertical, boxes, blockOf, parents, ...hasTraits && { traits } };
}
