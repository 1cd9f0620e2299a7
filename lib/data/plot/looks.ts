// Which keys of a plot only change how it looks. A figure is as true without them, so none of them stops it.
import type { Check } from "../../base/checks.ts";
import { isPlainObject } from "../../base/objects.ts";
import { isUsageError } from "../../base/usage_error.ts";
import { closest, preview, quote } from "../../base/wording.ts";
import type { Composite } from "./option_checks.ts";
import { PLOT_CHECKS } from "./options.ts";

/** These say what is drawn. All other keys of ours say how. */
const CONTENT = ["kind", "x", "y", "yerr", "hue", "col", "row", "bins", "range", "density"];

/** The keys of matplotlib, xarray and dantro for looks that tdrun does not have. */
const OTHER_LOOKS =
  `s c lw ls ms mec mew mfc fmt markeredgecolor markeredgewidth markerfacecolor markerfacecoloralt fillstyle
  drawstyle markevery gapcolor dash_capstyle dash_joinstyle solid_joinstyle path_effects clip_on
  edgecolor edgecolors facecolor facecolors ec fc colors linewidths linestyles dashes solid_capstyle zorder rasterized
  antialiased capsize capthick ecolor elinewidth barsabove fill_between_kwargs histtype rwidth hatch fill log orientation
  size aspect subplot_kws suptitle_kwargs add_labels add_guide add_title hue_style extend levels center interpolation
  xscale yscale xlim ylim xticks yticks xincrease yincrease auto_encoding_options animation`.split(/\s+/);

/** dantro's other helpers, but for `call` and `figcall`, which can draw anything. */
const OTHER_HELPERS = `align_labels annotate autofmt_xdate axis_specific despine set_figlegend set_margins
  set_texts set_tick_formatters set_tick_locators set_ticks subplots_adjust`.split(/\s+/);

const CHECKS: Readonly<Record<string, Check<unknown>>> = PLOT_CHECKS;

/** Whether a key of a plot only changes its looks. */
export function isLook(key: string): boolean {
  return Object.hasOwn(CHECKS, key) ? !CONTENT.includes(key) : OTHER_LOOKS.includes(key);
}

/** Whether a YAML tag in a value leaves a part of it open until the figure is drawn. */
export function isOpen(value: unknown): boolean {
  return JSON.stringify(value).includes('{"!');
}

const asksNothing = (value: unknown) => value === null || (isPlainObject(value) && value.enabled === false);

function sifted(value: unknown, path: string, check: Composite | undefined, leaveOut: (what: string) => void): unknown {
  if (!check) return void (asksNothing(value) || leaveOut(path));
  if (value === null || (isPlainObject(value) && Object.keys(value)[0]?.startsWith("!"))) return value;
  const { keys, item } = check;
  // Plain items, such as labels, count by their places, so they stay or go together.
  if (item?.keys) {
    const items = [value].flat().map((each) => sifted(each, path, item, leaveOut)).filter((each) => each !== undefined);
    return Array.isArray(value) ? items : items[0];
  }
  if (keys && isPlainObject(value)) {
    const note = value.enabled === false ? () => {} : leaveOut;
    const entries = Object.entries(value).map(([key, part]) => {
      if (Object.hasOwn(keys, key)) return [key, sifted(part, `${path}.${key}`, keys[key], note)];
      // What an unknown helper would do is open, so its check is left to refuse it.
      if (path === "helpers" && !OTHER_HELPERS.includes(key) && !asksNothing(part)) check({ [key]: part }, quote(path));
      const meant = closest(key, Object.keys(keys), 1);
      return [key, sifted(part, `${path}.${key}${meant ? ` (${meant}?)` : ""}`, undefined, note)];
    });
    value = Object.fromEntries(entries.filter(([, part]) => part !== undefined));
  }
  try {
    if (!isOpen(value)) check(value, quote(path));
    return value;
  } catch (error) {
    if (!isUsageError(error)) throw error;
    const [, meant] = /Did you mean "(.*)"\?/.exec(error.message) ?? [];
    leaveOut(`${path}: ${preview(value)}${meant ? ` (${meant}?)` : ""}`);
  }
}

/**
 * As much of the value of a look as can be drawn, or undefined. `leaveOut` is told of each other part.
 *
 * @throws {UsageError} for a helper that is not known to change only the looks.
 */
export function drawableLook(key: string, value: unknown, leaveOut: (what: string) => void): unknown {
  return sifted(value, key, CHECKS[key], leaveOut);
}

/** Tells of a look that does not fit the figure that is being drawn. */
export function warnOfLook(key: string, why: string): void {
  console.warn(`warning: The figure is drawn without ${quote(key)}: ${why}`);
}
