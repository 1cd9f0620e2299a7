import type { Labelled, Variable } from "./array.ts";

/** An axis that the CF conventions know. */
export type Axis = "time" | "latitude" | "longitude";

const SIGNS = {
  time: { units: /^\s*\w+\s+since\s/i, letter: "T", names: /^(times?|t)$/i },
  latitude: { units: /^degrees?_?n(orth)?$/i, letter: "Y", names: /^(lats?|latitudes?|nav_lat)$/i },
  longitude: { units: /^degrees?_?e(ast)?$/i, letter: "X", names: /^(lons?|longitudes?|nav_lon)$/i },
};

/** How sure it is that a coordinate is `axis`. 0 if it is not. */
function evidence(name: string, { attrs, calendar }: Variable, axis: Axis): number {
  const { units, letter, names } = SIGNS[axis];
  const unit = String(attrs.units ?? "").trim();
  if (attrs.standard_name === axis) return 5;
  // The X and Y of a projection or of a rotated grid are no longitude and latitude.
  const hasLetter = String(attrs.axis).toUpperCase() === letter &&
    (axis === "time" || attrs.standard_name === undefined && /^(degrees?)?$/i.test(unit));
  if (units.test(unit) || axis === "time" && (calendar !== undefined || "calendar" in attrs)) return hasLetter ? 4 : 3;
  return hasLetter ? 2 : names.test(name) ? 1 : 0;
}

/**
 * The name of the coordinate that is `axis` by its `standard_name`, `units`, calendar or `axis`, or else by a usual
 * name such as `lat`. Among several, one that labels a dimension comes first, and a single value last.
 */
export function findAxis(array: Labelled, axis: Axis): string | undefined {
  const coords = Object.entries(array.coords);
  const bounds = coords.map(([, { attrs }]) => attrs.bounds);
  let best: string | undefined;
  let bestRank = 0;
  for (const [name, coord] of coords) {
    const sureness = bounds.includes(name) ? 0 : evidence(name, coord, axis);
    const place = coord.dims.length === 0 ? 0 : coord.dims.length === 1 && coord.dims[0] === name ? 2 : 1;
    const rank = sureness === 0 ? 0 : (sureness > 1 ? 100 : 0) + 10 * place + sureness;
    if (rank > bestRank) [best, bestRank] = [name, rank];
  }
  return best;
}

/** How many degrees one unit of a latitude or a longitude is. */
export function degreesPerUnit({ attrs }: Variable): number {
  return /^\s*rad(ians?)?(?![a-z])/i.test(String(attrs.units)) ? 180 / Math.PI : 1;
}

const LENGTH = "(?:[kc]?m|(?:kilo|centi)?met(?:er|re)s?|rad(?:ian)?s?|deg(?:ree)?s?)";
const AREA_UNITS = new RegExp(
  `^(?:[\\d.e+^-]+ +)?(?:${LENGTH} ?(?:\\^|\\*\\*)?[23²³]|sq(?:uare|\\.)?[ _]?${LENGTH}|${LENGTH}[ _]squared|` +
    "m[ *.]m|sr|steradians?|ha|hectares?)$",
  "i",
);

/** Whether a variable holds the sizes of cells, as areas or as volumes, by its `units` or `standard_name`. */
export function isArea({ attrs }: Variable): boolean {
  return attrs.standard_name === "cell_area" || AREA_UNITS.test(String(attrs.units).trim());
}
