// The bases that dantro brings along, under its names, as far as they have a meaning here.

const grid = (isOn: boolean) => ({ style: { "axes.grid": isOn } });
const helper = (name: string, keys: object) => ({ helpers: { [name]: keys } });
const facetGrid = (keys: object) => ({ plot_func: "facet_grid", ...keys });
const each = (names: string, entry: (name: string) => [string, object]) => names.split(" ").map(entry);

const STYLE = { style: { "axes.grid": true, "figure.dpi": 254, "lines.linewidth": 1.2 } };
const ZERO_LINE = [{ pos: 0, color: "grey", alpha: 0.4, linewidth: 2 }];
const KINDS = "auto line step scatter errorbar errorbars hist histogram pcolormesh heatmap imshow";

/** The keys of each base. Unlike dantro's, a creator brings no `.defaults`, so its figures stay SVG files. */
export const NAMED_BASES: ReadonlyMap<string, object> = new Map<string, object>([
  [".defaults", { ...STYLE, file_ext: "pdf" }],
  [".defaults.style", STYLE],
  [".defaults.file_ext", { file_ext: "pdf" }],
  ...each("base pyplot external universe multiverse", (creator) => [`.creator.${creator}`, { creator }]),
  ...each("all any first", (universes) => [`.creator.universe.${universes}`, { creator: "universe", universes }]),
  [".creator.multiverse.all", { creator: "multiverse" }],

  [".plot.facet_grid", facetGrid({})],
  // The last three are refused as kinds, which says more than that there is no such base.
  ...each(`${KINDS} contour contourf scatter3d`, (kind) => [`.plot.facet_grid.${kind}`, facetGrid({ kind })]),
  [".plot.facet_grid.errorbands", facetGrid({ kind: "errorbars", use_bands: true })],
  [".plot.facet_grid.with_auto_kind", facetGrid({ kind: "auto" })],
  ...each(
    "with_auto_encoding with_auto_encoding.ignore_missing",
    (name) => [`.plot.facet_grid.${name}`, facetGrid({ auto_encoding: true, col_wrap: "auto" })],
  ),

  [".style.use_grid", grid(true)],
  [".style.no_grid", grid(false)],
  [".hlpr.tight_layout", {}],
  ...each("x y", (side) => [`.hlpr.limits.${side}.min_max`, helper("set_limits", { [side]: ["min", "max"] })]),
  ...each("x y", (side) => [`.hlpr.limits.${side}.from_zero`, helper("set_limits", { [side]: [0, null] })]),
  ...each(
    "x y",
    (side) => [`.hlpr.scales.${side}.log_hist`, helper("set_scales", { [side]: { scale: "symlog", linthresh: 1 } })],
  ),
  ...each("h v", (way) => [`.hlpr.lines.${way}_zero`, helper("set_hv_lines", { [`${way}lines`]: ZERO_LINE })]),
  ...each("use gather_from_fig", (name) => [`.hlpr.legend.${name}`, helper("set_legend", { use_legend: true })]),
  [".hlpr.legend.hide", helper("set_legend", { use_legend: false })],
  [".animation.disabled", { file_ext: "pdf", animation: { enabled: false } }],

  [".dag.meta_ops.compute_mean_and_stddev", {
    dag_options: {
      meta_operations: {
        compute_mean_and_stddev: [
          ...["mean", "std"].map((name) => ({ [`.${name}`]: [{ "!arg": 0 }, { "!arg": [1, null] }], tag: name })),
          { "xr.Dataset": [{ mean: { "!dag_tag": "mean" }, stddev: { "!dag_tag": "std" } }] },
        ],
      },
    },
  }],
]);

/** The other bases that only change the looks. */
export const LOOK_BASES: RegExp = /^\.(hlpr|style)\./;

/** Those that tune dantro's own log, caches and drawings of its graph, and are passed over. */
export const IDLE_BASES: RegExp = /^\.dag\.(quiet|verbose|defaults|define\.defaults|(cache|object_cache|vis)\.\w+)$/;
