// From data to a figure: what plays which part, the panels, their axes, and the frame around them.
import { plural, quote } from "../../../base/wording.ts";
import { DataError } from "../../array/array.ts";
import { isText } from "../../array/element_types.ts";
import { isLook, warnOfLook } from "../looks.ts";
import type { Kind, Settings } from "../options.ts";
import { type Axis, axisFor, placeOn } from "../parts/axis.ts";
import { framed } from "../parts/frame.ts";
import { ruleEntries, rulesOn, type Side } from "../parts/guides.ts";
import { colourBar, legend } from "../parts/legend.ts";
import type { Chart, Content } from "./chart.ts";
import { captionOf, levelsOf } from "./columns.ts";
import { encode, type Encoding } from "./encoding.ts";
import { heatMapChart } from "./heat_map.ts";
import { histogramChart } from "./histogram.ts";
import { type Panel, panelGrid } from "./panels.ts";
import { seriesChart } from "./series.ts";

const MOST_PANELS = 200;

/** The keys that only some kinds can honour. */
const ONLY_FOR: Partial<Record<keyof Settings, readonly Kind[]>> = {
  bins: ["hist"],
  range: ["hist"],
  density: ["hist"],
  use_bands: ["errorbar"],
  color: ["line", "step", "scatter", "errorbar", "hist"],
  label: ["line", "step", "scatter", "errorbar", "hist"],
};

function checkFit({ kind, value, sizes }: Encoding, settings: Settings): void {
  for (const [key, kinds] of Object.entries(ONLY_FOR)) {
    if ((settings[key as keyof Settings] ?? false) === false || kinds.includes(kind)) continue;
    if (isLook(key)) warnOfLook(key, `it is for the kinds ${kinds.join(", ")}`);
    else throw new DataError(`The kind ${quote(kind)} takes no ${key}, which is for ${kinds.join(", ")}`);
  }
  const empty = [...sizes].find(([, length]) => length === 0);
  if (empty) throw new DataError(`There is nothing to draw: the dimension ${quote(empty[0])} has the length 0`);
  if (!isText(value.data) && !value.data.some(Number.isFinite)) {
    throw new DataError(
      `There is nothing to draw: every value${value.name && ` of ${quote(value.name)}`} is missing or infinite`,
    );
  }
}

/** The axis of each panel. */
function axesOf(side: Side, chart: Chart, { helpers, sharex, sharey }: Settings): Axis[] {
  const { quantity } = chart[side];
  const rules = rulesOn(side, helpers).map(({ pos }) => placeOn(quantity, pos, side));
  const scale = helpers.set_scales?.[side];
  const over = (contents: readonly (Content | undefined)[]) =>
    axisFor({
      name: side,
      ...chart[side],
      ...scale,
      limits: helpers.set_limits?.[side],
      values: contents.flatMap((content) => content?.[side] ?? []),
      included: rules,
    });
  const shared = over(chart.contents);
  if ((side === "x" ? sharex : sharey) !== false) return chart.contents.map(() => shared);
  return chart.contents.map((content) => {
    try {
      return over([content]);
    } catch (error) {
      // All panels together fit the scale and the limits, so this one merely has nothing to show.
      if (error instanceof DataError) return { ...shared };
      throw error;
    }
  });
}

/** How many panels stand in a row. */
function columnsOf(across: number, down: number, wrap: Settings["col_wrap"]): number {
  if (typeof wrap !== "number") return down > 1 || across <= 3 ? across : Math.ceil(Math.sqrt(across));
  if (down === 1) return Math.min(wrap, across);
  warnOfLook("col_wrap", "it needs a figure without rows");
  return across;
}

/** See `facetGrid`. */
export function drawFacetGrid(data: unknown, given: Settings): string {
  // These keys tell the kind, as yerr does.
  const counts = (given.kind ?? "auto") === "auto" && (given.bins !== undefined || given.density);
  const settings: Settings = counts ? { ...given, kind: "hist" } : given;
  const encoding = encode(data, settings);
  checkFit(encoding, settings);
  const [col, row] = [levelsOf(encoding.col, encoding), levelsOf(encoding.row, encoding)];
  const [across, down] = [col.values.length, row.values.length];
  if (across * down > MOST_PANELS) {
    const names = [encoding.col, encoding.row].flatMap((field) => field ? [quote(field.name)] : []).join(" and ");
    throw new DataError(
      `${names} would make ${across * down} panels, but ${MOST_PANELS} is the most. Select or reduce`,
    );
  }
  const facets = { count: across * down, codes: col.codes.map((code, at) => row.codes[at] * across + code) };
  const build = encoding.kind === "hist" ? histogramChart : encoding.kind === "pcolormesh" ? heatMapChart : seriesChart;
  const chart = build(encoding, facets, settings);
  if (!chart.contents.some(Boolean)) throw new DataError("There is nothing to draw: no point has both an x and a y");

  const [xs, ys] = [axesOf("x", chart, settings), axesOf("y", chart, settings)];
  const panels = chart.contents.map((content, at): Panel => {
    const axes = { x: xs[at], y: ys[at] };
    const isLast = at % across === across - 1;
    return {
      ...axes,
      heading: encoding.col && at < across ? captionOf(encoding.col, col.nameOf(at)) : undefined,
      rowHeading: encoding.row && isLast ? captionOf(encoding.row, row.nameOf(Math.floor(at / across))) : undefined,
      marks: content && ((width, height) => content.marks(axes, width, height)),
    };
  });
  const columns = columnsOf(across, down, settings.col_wrap);
  const rows = Math.ceil(panels.length / columns);
  const constants = encoding.constants.map((field) =>
    captionOf(field, levelsOf({ ...field, dims: [], shape: [] }, { ...encoding, sizes: new Map() }).nameOf(0))
  );
  const { title = "", entries = [] } = chart.legend ?? {};
  return framed({
    size: [
      Math.max(600, 50 + columns * (columns > 5 ? 190 : 270)),
      Math.max(rows > 1 || columns === 1 ? 400 : 300, 30 + rows * (rows > 4 ? 150 : 210)),
    ],
    body: (width, height) => panelGrid(panels, columns, settings.helpers, width, height),
    keys: [
      ...chart.gradient ? colourBar(chart.gradient, settings) : [],
      ...legend(title, entries, ruleEntries(settings.helpers), settings),
    ],
    title: settings.helpers.set_suptitle?.title ? undefined : constants.join(", "),
    xLabel: chart.x.quantity.label,
    yLabel: chart.y.quantity.label,
    note: chart.hidden > 0 ? `Not shown on the log scale: ${plural(chart.hidden, "value")} ≤ 0` : undefined,
  }, settings);
}
