/** The names of what a file of stages is made of: four bodies, and the steps that only they know. */
export const CLIMATE_BODIES = {
  open: "(open)",
  compute: "(compute)",
  write: "(write)",
  writeTogether: "(write together)",
  overTime: "(over time)",
  areaMean: "(area mean)",
  zonalMean: "(zonal mean)",
  checkFormula: "(check formula)",
  pick: "(pick)",
} as const;

const OTHER_NAMES = new Map([["rename", "xr.self.rename"], ["open_mfdataset", "xr.open_mfdataset"]]);

/** tdrun's name for a function as canesm-processor writes or saves it, such as `numpy.arange` or `xr.add`. */
export function builtInMeant(name: string): string {
  return OTHER_NAMES.get(name) ?? name.replace(/^numpy\./, "np.").replace(/^xarray\./, "xr.")
    .replace(/^xr\.(?=(add|sub|mul|truediv|floordiv|mod|pow|neg|[gl][te]|eq|ne)$)/, "");
}
