// Which plots a file asks for, each with all that it inherits.
import { checkBoolean, checkString } from "../../base/checks.ts";
import { includedFile } from "../../base/files/data_file.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { didYouMean, printable, quote } from "../../base/wording.ts";
import { readSpace } from "../../engine/sweep/space.ts";

type Fields = ReadonlyMap<string, SourcePosition>;

/** A plot's keys, with its bases merged in. */
export interface PlotConfig {
  readonly name: string;
  /** For one of the plots that a swept configuration stands for: its state. */
  readonly id?: string;
  readonly at: SourcePosition;
}

/** The entries of a mapping or of a file, without those that only hold anchors for an editor or for YAML. */
async function entriesOf(at: SourcePosition | undefined, label: string): Promise<[string, SourcePosition][]> {
  const entries = at ? [...(await includedFile(at)).entries(label)] : [];
  return entries.map((
    [name, position],
  ) => [name, position.tagged?.tag === "!pspace" ? position.with(position.tagged.content.value) : position]);
}

/** What dantro's own bases stand for, such as `.creator.universe` and `.plot.facet_grid.line`. */
function builtInBase(name: string): object | undefined {
  const [whole, creator, kind] = /^\.creator\.(\w+)(?:\.all)?$|^\.plot\.facet_grid(?:\.(\w+))?$/.exec(name) ?? [];
  return whole === undefined ? undefined : creator ? { creator } : { plot_func: "facet_grid", ...kind && { kind } };
}

/** `pools` has where bases are looked for, the nearest last. One that is named like its own plot lies farther out. */
function withBases(
  name: string,
  at: SourcePosition,
  pools: readonly Fields[],
  trail: readonly SourcePosition[] = [],
): SourcePosition {
  const bases = at.entries(`The plot ${quote(name)}`).get("based_on")?.given?.oneOrMore() ?? [];
  const merged = bases.map((position) => {
    const base = position.check(checkString, 'Each of "based_on"');
    const found = pools.map((pool) => pool.get(base)).findLast((other) => other && other !== at);
    if (found && trail.includes(found)) {
      throw position.error(`The plot ${quote(base)} is based on itself, through ${quote(name)}`);
    }
    if (found) return withBases(base, found, pools, [...trail, at]);
    if (builtInBase(base)) return position.with(builtInBase(base));
    const others = pools.flatMap((pool) => [...pool.keys()]).filter((other) => other !== name);
    throw position.error(`There is no plot ${quote(base)} to be based on${didYouMean(base, others)}`);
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
 * The plots to draw: those of `only`, or else all that are enabled and not private.
 *
 * @throws {UsageError} for a base or a name that does not exist.
 */
export async function choosePlots(
  plots: SourcePosition,
  bases: SourcePosition | undefined,
  only: SourcePosition | undefined,
): Promise<PlotConfig[]> {
  const own = new Map(await entriesOf(plots, '"plots"'));
  const pools = [];
  for (const at of bases?.oneOrMore() ?? []) pools.push(new Map(await entriesOf(at, '"base_cfg"')));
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
      isSwitch ? pools : [...pools, own],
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
