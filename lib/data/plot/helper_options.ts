// The `helpers` of a plot, under dantro's names.
import { badValue, type Check, checkBoolean, checkCount, type Checks, oneOf } from "../../base/checks.ts";
import { UsageError } from "../../base/usage_error.ts";
import { checkPlace, checkText, listOf, mappingOf, named, numberIn, pairOf } from "./option_checks.ts";
import { checkColour } from "./parts/colour_names.ts";

/** How a line looks. */
export interface Stroke {
  readonly color?: string;
  readonly linestyle?: "solid" | "dashed" | "dotted" | "dashdot" | "none";
  readonly linewidth?: number;
  readonly alpha?: number;
}

/** A line across a panel. */
export interface Rule extends Stroke {
  readonly pos?: number | string;
  /** Its entry in the legend. */
  readonly label?: string;
}

/** How values are spaced along an axis. */
export interface Scale {
  readonly scale?: "linear" | "log" | "symlog";
  readonly base?: number;
  /** Up to where a symlog axis is about linear. */
  readonly linthresh?: number;
}

/** The ends of an axis: each a number, a date, a label, `min` or `max` of the data, or null to leave it open. */
export type Limits = readonly [number | string | null, number | string | null];

type Helper<T> = T & { readonly enabled?: boolean };

/** What is done to a figure, whatever it shows. */
export interface Helpers {
  readonly setup_figure?: Helper<{ figsize?: readonly [number, number] }>;
  readonly save_figure?: Helper<{ dpi?: number; bbox_inches?: "tight" }>;
  readonly set_title?: Helper<{ title?: string }>;
  readonly set_suptitle?: Helper<{ title?: string }>;
  readonly set_labels?: Helper<{ x?: { label?: string }; y?: { label?: string }; only_label_outer?: boolean }>;
  readonly set_limits?: Helper<{ x?: Limits; y?: Limits }>;
  readonly set_scales?: Helper<{ x?: Scale; y?: Scale }>;
  readonly set_legend?: Helper<
    { use_legend?: boolean; title?: string; custom_labels?: readonly string[]; ncol?: number; loc?: string }
  >;
  readonly set_hv_lines?: Helper<{ hlines?: readonly Rule[]; vlines?: readonly Rule[] }>;
  readonly set_grid?: Helper<Stroke & { visible?: boolean; axis?: "both" | "x" | "y" }>;
}

/** A check for each key of a {@link Stroke}. */
export const STROKE_CHECKS: Checks<Stroke> = {
  color: checkColour,
  linestyle: named<NonNullable<Stroke["linestyle"]>>(["solid", "dashed", "dotted", "dashdot", "none"], {
    "-": "solid",
    "--": "dashed",
    ":": "dotted",
    "-.": "dashdot",
    "None": "none",
    "": "none",
  }),
  linewidth: numberIn(0, 50),
  alpha: numberIn(0, 1),
};

/** Accepts a width and a height in inches. */
export const checkFigsize: Check<readonly [number, number]> = pairOf(numberIn(1, 100), "[width, height] in inches");

/** Accepts pixels an inch. */
export const checkDpi: Check<number> = numberIn(10, 2400);

const checkTight: Check<"tight"> = (value, label) => {
  if (value === "tight") return value;
  throw badValue(label, '"tight"', value);
};
const checkLimits = pairOf((value, label) => value === null ? null : checkPlace(value, label), "[lower, upper]");
const checkLabel = mappingOf<{ label?: string }>({ label: checkText }, "label");
const checkScale = mappingOf<Scale>({
  scale: oneOf(["linear", "log", "symlog"] as const),
  base: numberIn(1.1, 1e6),
  linthresh: numberIn(1e-300, 1e300),
}, "scale");

const ruleKeys = mappingOf<Rule>({ pos: checkPlace, label: checkText, ...STROKE_CHECKS }, "pos");
const checkRules = listOf(Object.assign((value: unknown, label: string) => {
  const rule = ruleKeys(value, label);
  if (rule.pos === undefined) throw new UsageError(`${label} has a line without "pos", which says where it lies`);
  return rule;
}, ruleKeys));

function helper<K extends keyof Helpers>(
  checks: Omit<Checks<NonNullable<Helpers[K]>>, "enabled">,
  main?: keyof NonNullable<Helpers[K]>,
): Check<Helpers[K]> {
  return mappingOf({ ...checks, enabled: checkBoolean } as Checks<NonNullable<Helpers[K]>>, main);
}

/** Accepts the `helpers` of a plot. */
export const checkHelpers: Check<Helpers> = mappingOf<Helpers>({
  setup_figure: helper<"setup_figure">({ figsize: checkFigsize }),
  save_figure: helper<"save_figure">({ dpi: checkDpi, bbox_inches: checkTight }),
  set_title: helper<"set_title">({ title: checkText }, "title"),
  set_suptitle: helper<"set_suptitle">({ title: checkText }, "title"),
  set_labels: helper<"set_labels">({ x: checkLabel, y: checkLabel, only_label_outer: checkBoolean }),
  set_limits: helper<"set_limits">({ x: checkLimits, y: checkLimits }),
  set_scales: helper<"set_scales">({ x: checkScale, y: checkScale }),
  set_legend: helper<"set_legend">({
    use_legend: checkBoolean,
    title: checkText,
    custom_labels: listOf(checkText),
    ncol: checkCount,
    // The legend stands beside the panels, where it covers nothing, so every place means that.
    loc: checkText,
  }),
  set_hv_lines: helper<"set_hv_lines">({ hlines: checkRules, vlines: checkRules }),
  set_grid: helper<"set_grid">({ visible: checkBoolean, axis: oneOf(["both", "x", "y"] as const), ...STROKE_CHECKS }),
});
