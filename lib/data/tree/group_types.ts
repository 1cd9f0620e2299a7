import type { GroupType } from "./nodes.ts";

/** The types of group by their own names, by dantro's classes, and by what files say in an attribute. */
export const GROUP_TYPES: ReadonlyMap<string, GroupType> = new Map(
  Object.entries<readonly string[]>({
    plain: ["OrderedDataGroup", "ParamSpaceStateGroup"],
    indexed: ["IndexedDataGroup"],
    labelled: ["LabelledDataGroup"],
    time_series: ["TimeSeriesGroup", "HeterogeneousTimeSeriesGroup", "time_series_heterogeneous"],
    sweep: ["ParamSpaceGroup"],
    graph: ["GraphGroup", "network"],
  }).flatMap(([type, others]) => [type, ...others].map((name) => [name, type as GroupType] as const)),
);
