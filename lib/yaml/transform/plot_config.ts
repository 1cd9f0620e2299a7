// Which plots a file asks for, each with all that it inherits.
import { checkBoolean, checkString } from "../../base/checks.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { didYouMean, printable, quote } from "../../base/wording.ts";
import { readSpace } from "../../engine/sweep/space.ts";
import { includedConfig } from "./computed_tags.ts";
import { IDLE_BASES, LOOK_BASES, NAMED_BASES } from "./named_bases.ts";

type Fields = ReadonlyMap<string, SourcePosition>;

/** Is told of each look that the figures go without. */
export type LeaveOut = (what: string, at: SourcePosition) => void;

/** A plot's keys, with its bases merged in. */
export interface PlotConfig {
  readonly name: string;
  /** For one of the plots that a swept configuration stands for: its state. */
  readonly id?: string;
  readonly at: SourcePosition;
}

/** The entries of a mapping or of a file, without those that only hold anchors for an editor or for YAML. */
async function entriesOf(at: SourcePosition | undefined, label: string): Promise<[string, SourcePosition][]> {
  const entries = at ? [...(await includedConfig(at)).entries(label)] : [];
  return entries.map((
    [name, position],
  ) => [name, position.tagged?.tag === "!pspace" ? position.with(position.tagged.content.value) : position]);
}

/** Plots to be based on. */
interface Pool {
  readonly plots: Fields;
  /** Whether their own bases are only in it and in the pools before it, as in dantro. */
  readonly isClosed?: boolean;
}

/** The pools of `base_cfg_pools`, each of which may have a label before it, and then those of `base_cfg`. */
async function poolsOf(manager: Fields): Promise<Pool[]> {
  const pools: Pool[] = [];
  for (const key of ["base_cfg_pools", "base_cfg"]) {
    for (const at of manager.get(key)?.oneOrMore() ?? []) {
      const parts = at.oneOrMore();
      if (Array.isArray(at.value) && parts.length !== 2) throw at.error("A pool is [label, plots], or just its plots");
      pools.push({ plots: new Map(await entriesOf(parts.at(-1)!.given, quote(key))), isClosed: key !== "base_cfg" });
    }
  }
  return pools;
}

/** `pools` has where bases are looked for, the nearest last. One that is named like its own plot lies farther out. */
function withBases(
  name: string,
  at: SourcePosition,
  pools: readonly Pool[],
  leaveOut: LeaveOut,
  trail: readonly SourcePosition[] = [],
): SourcePosition {
  const bases = at.entries(`The plot ${quote(name)}`).get("based_on")?.given?.oneOrMore() ?? [];
  const merged = bases.map((position) => {
    const base = position.check(checkString, 'Each of "based_on"');
    const own = pools.findIndex(({ plots }) => plots.get(base) === at);
    const place = pools.findLastIndex(({ plots }, place) => plots.has(base) && (own < 0 || place < own));
    const found = pools[place]?.plots.get(base);
    if (found && trail.includes(found)) {
      throw position.error(`The plot ${quote(base)} is based on itself, through ${quote(name)}`);
    }
    if (found) {
      return withBases(base, found, pools[place].isClosed ? pools.slice(0, place + 1) : pools, leaveOut, [
        ...trail,
        at,
      ]);
    }
    if (NAMED_BASES.has(base) || IDLE_BASES.test(base)) return position.with(NAMED_BASES.get(base) ?? {});
    const others = [...pools.flatMap(({ plots }) => [...plots.keys()]), ...NAMED_BASES.keys()].filter((other) =>
      other !== name
    );
    if (!LOOK_BASES.test(base)) {
      throw position.error(`There is no plot ${quote(base)} to be based on${didYouMean(base, others)}`);
    }
    leaveOut(base, position);
    return position.with({});
  });
  return [...merged, at].reduce((earlier, later) => earlier.updated(later));
}

/** The names that the patterns of `plot_only` match. */
function matching(only: SourcePosition, names: readonly string[]): Set<string> {
  return new Set(
    only.oneOrMore().flatMap((at) => {
      const pattern = at.check(checkString, 'Each of "plot_only"');
      const source = pattern.replace(/[^\w\s]/g, (sign) => sign === "*" ? ".*" : sign === "?" ? "." : `\\${sign}`);
      const found = names.filter((name) => new RegExp(`^${source}$`, "s").test(name));
      if (found.length > 0) return found;
      throw at.error(
        `There is no plot ${quote(pattern)}${
          didYouMean(pattern, names) || `, only ${names.map(printable).join(", ")}`
        }`,
      );
    }),
  );
}

/**
 * The plots to draw: those of the manager's `plot_only`, or else all that are enabled and not private.
 *
 * @throws {UsageError} for a base or a name that does not exist.
 */
export async function choosePlots(
  plots: SourcePosition,
  manager: Fields,
  leaveOut: LeaveOut,
): Promise<PlotConfig[]> {
  const own = new Map(await entriesOf(plots, '"plots"'));
  const [pools, only] = [await poolsOf(manager), manager.get("plot_only")];
  const names = [...own.keys()].filter((name) => !/^[._]/.test(name));
  const chosen = only && matching(only, names);
  const configs: PlotConfig[] = [];
  for (const name of names.filter((name) => chosen?.has(name) ?? true)) {
    // `name: true` and `name: false` switch a base of that name on and off.
    const written = own.get(name)!;
    const isSwitch = typeof written.value === "boolean";
    if (written.value === false && !chosen) continue;
    const at = withBases(
      name,
      isSwitch ? written.with({ based_on: name, enabled: true }) : written,
      isSwitch ? pools : [...pools, { plots: own }],
      leaveOut,
    );
    if (!chosen && at.entries("").get("enabled")?.given?.check(checkBoolean, '"enabled"') === false) continue;
    const space = /"!(coupled-)?(pdim|sweep)/.test(JSON.stringify(at.value)) &&
      await at.locate(() => readSpace(at.value));
    if (!space) configs.push({ name, at });
    else {configs.push(
        ...space.points.map(({ id, params }) => ({ name, ...space.dims.length > 0 && { id }, at: at.with(params) })),
      );}
  }
  return configs;
}
