// Observable Plot draws into a DOM, which is written out here as SVG that any viewer reads alike.
import { createHash } from "node:crypto";
import * as Plot from "@observablehq/plot";
import { DOMParser, parseHTML } from "linkedom";
import { escaped, INK, tag } from "./svg.ts";

/** What is used of a DOM node. */
export interface SvgNode {
  readonly nodeType: number;
  readonly localName: string;
  readonly textContent: string;
  readonly attributes: Iterable<{ readonly name: string; readonly value: string }>;
  readonly childNodes: readonly SvgNode[];
  readonly children: readonly SvgNode[];
  getAttribute(name: string): string | null;
  querySelectorAll(selector: string): readonly SvgNode[];
  removeAttribute(name: string): void;
  remove(): void;
}

/** The `<svg>` of a plot, which knows its scales. */
export interface Plotted extends SvgNode {
  scale(name: Plot.ScaleName): Plot.Scale | undefined;
}

const [ELEMENT, TEXT, CDATA] = [1, 3, 4];

/** Draws a plot. Its options must ask for no title or legend, which would be HTML. */
export function plotted(options: Plot.PlotOptions): Plotted {
  const { document } = parseHTML("<html></html>") as unknown as Pick<Plot.PlotOptions, "document">;
  return Plot.plot({ ...options, document }) as unknown as Plotted;
}

/** The first `<svg>` in a text. */
export function parseSvg(text: string): SvgNode | undefined {
  return new DOMParser().parseFromString(text, "image/svg+xml").querySelector("svg") as unknown as SvgNode ?? undefined;
}

/** A node as text, with `change` applied to the value of each attribute. */
export function written(node: SvgNode, change: (value: string, name: string) => string = (value) => value): string {
  if (node.nodeType === TEXT || node.nodeType === CDATA) return escaped(node.textContent);
  if (node.nodeType !== ELEMENT) return "";
  const { "paint-order": order, ...attributes } = Object.fromEntries(
    [...node.attributes].map(({ name, value }) => [name, change(String(value), name)]),
  );
  const inside = node.childNodes.map((child) => written(child, change)).join("");
  const element = tag(node.localName, attributes, inside);
  // A PDF has no paint order, so the halo of a text would cover it.
  return order?.startsWith("stroke")
    ? element + tag(node.localName, { ...attributes, stroke: "none" }, inside)
    : element;
}

/** What a plot holds, as a group. The plot is used up by it. */
export function groupOf(svg: Plotted, fontSize: number): string {
  // Plot counts its ids up. Named by content, they are the same in every run, and clash with no other figure's.
  const ids = new Map(
    svg.querySelectorAll("[id]").map((node) => {
      const content = written(node, (value, name) => name === "id" ? "" : value);
      return [node.getAttribute("id")!, `p${createHash("sha256").update(content).digest("hex").slice(0, 12)}`];
    }),
  );
  const change = (value: string, name: string) => {
    if (name === "id") return ids.get(value)!;
    if (name === "d" || name === "transform") return value.replace(/(\.\d\d)\d+(?![\de])/g, "$1");
    if (value === "currentColor") return INK;
    if (value.startsWith("light-dark(")) return /^light-dark\(\s*([^(,]+(\(.*?\))?)/.exec(value)?.[1] ?? value;
    if (value === "var(--plot-background)") return "white";
    return value.replace(/^url\(#(.+)\)$/, (whole, id) => ids.has(id) ? `url(#${ids.get(id)})` : whole);
  };
  // A renderer paints each clipped group on a layer of its own, so neighbours with the same clip share one.
  const layers: { clip?: string; text: string }[] = [];
  for (const node of svg.children.filter(({ localName }) => localName !== "style")) {
    const clip = node.getAttribute("transform") ? undefined : node.getAttribute("clip-path") || undefined;
    if (clip) node.removeAttribute("clip-path");
    if (layers.length === 0 || layers.at(-1)!.clip !== clip) layers.push({ clip, text: "" });
    layers.at(-1)!.text += written(node, change);
  }
  const parts = layers.map(({ clip, text }) =>
    clip ? tag("g", { "clip-path": change(clip, "clip-path") }, text) : text
  );
  return tag("g", { "font-size": fontSize, "text-anchor": "middle" }, parts.join(""));
}
