// The grid, and the lines across a panel.
import * as Plot from "@observablehq/plot";
import type { Helpers } from "../helper_options.ts";
import type { Entry } from "./legend.ts";
import { lineStyle, type Pen, penOf } from "./pen.ts";

/** One of the two directions. */
export type Side = "x" | "y";

/** Both of them. */
export const SIDES: readonly Side[] = ["x", "y"];

/** The lines that cross an axis. */
export function rulesOn(side: Side, helpers: Helpers): { pos: number | string; label?: string; pen: Pen }[] {
  const rules = helpers.set_hv_lines?.[side === "x" ? "vlines" : "hlines"] ?? [];
  return rules.map(({ pos, label, ...stroke }) => ({
    pos: pos!,
    label,
    pen: penOf({ color: "#555555", linewidth: 1, ...stroke }),
  }));
}

/** The entries of those lines that have a label. */
export function ruleEntries(helpers: Helpers): Entry[] {
  return [...rulesOn("y", helpers), ...rulesOn("x", helpers)].flatMap(({ label, pen }) =>
    label ? [{ label, pen }] : []
  );
}

/** Lines across a panel, at places of an axis. */
export function ruleMark(side: Side, places: readonly unknown[], pen: Pen): Plot.Markish {
  return (side === "x" ? Plot.ruleX : Plot.ruleY)(places, { ...lineStyle(pen), strokeLinecap: "butt" });
}

/** The pen of the grid lines that cross an axis, if there are any. */
export function gridPen(side: Side, { set_grid: grid }: Helpers): Pen | undefined {
  if (!grid || grid.visible === false || grid.axis === (side === "x" ? "y" : "x")) return undefined;
  return penOf({ color: "#dddddd", linewidth: 0.6, ...grid });
}
