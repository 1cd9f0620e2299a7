// Makes a section of each figure that `plots` asks for, whose last step draws it.
import { join } from "node:path";
import { badValue, type Check, checkString, oneOf } from "../../base/checks.ts";
import { knownFields, type SourcePosition } from "../../base/files/source_position.ts";
import { didYouMean, plural, printable, quote } from "../../base/wording.ts";
import { FIGURE_EXTENSIONS } from "../../data/plot/export/save.ts";
import { drawableLook, isLook, isOpen } from "../../data/plot/looks.ts";
import { PLOT_CHECKS } from "../../data/plot/options.ts";
import { runsOf } from "../../data/tree/sweep_group.ts";
import type { Callees } from "../callees.ts";
import { FIGURE_KEYS, type PlotSetup } from "../operations/tree/steps.ts";
import type { DataManager } from "./data_manager.ts";
import { includedConfig } from "./computed_tags.ts";
import type { Section } from "./node_reader.ts";
import { choosePlots, type LeaveOut, type PlotConfig } from "./plot_config.ts";
import { type ReadSection, readSection, type SectionSetup } from "./section.ts";
import { readingStep, readSelections } from "./select.ts";
import { type Step, stepOf, TagReference } from "./step.ts";
import { chooseUniverses, findSweep } from "./sweep_choice.ts";
import { SECTION_KEYS } from "./top_level_keys.ts";

type Fields = ReadonlyMap<string, SourcePosition>;
type Shared = Pick<SectionSetup, "callees" | "operations"> & { readonly outer: ReadSection };

/** Those of the last line tune dantro's own machinery, and are passed over. */
const MANAGER_KEYS = [
  ...["base_cfg", "base_cfg_pools", "plot_only"],
  ...["out_dir", "file_ext", "psgrp_path", "default_creator", "creator_init_kwargs"],
  ...["auto_detect_creator", "raise_exc", "save_plot_cfg", "cfg_exists_action", "use_dantro_base_cfg_pool", "parallel"],
];

/** What a plot is and where it goes. Its other keys are its section's, and then its plot function's. */
const OWN_KEYS = [
  ...["based_on", "enabled", "creator", "universes", "psgrp_path", "module", "module_file", "plot_func", "file_ext"],
  ...["dag_options", "use_dag", "debug", "save_plot_cfg"],
];

/** These are the plot's own too, unless it has the user's function, which is given them. The last two are passed over. */
const CREATOR_KEYS = ["expected_multiverse_ndim", "creator_init_kwargs", "dag_visualization", "dag_object_cache"];

const PLOT_FUNCTIONS = ["facet_grid", "errorbars"];

const checkCreator = oneOf(["universe", "multiverse", "external", "pyplot", "base"]);

const checkFormat: Check<string> = (value, label) =>
  oneOf(FIGURE_EXTENSIONS.map((extension) => extension.slice(1)))(
    typeof value === "string" ? value.replace(/^\./, "").toLowerCase() : value,
    label,
  );

/** The user's own function that a plot names. Undefined means one of ours. */
async function ownFunction(fields: Fields, callees: Callees): Promise<PlotSetup["own"]> {
  const [at, moduleAt] = [fields.get("plot_func"), fields.get("module_file") ?? fields.get("module")];
  const name = at?.check(checkString, '"plot_func"');
  // A name with a dot before it is one of dantro's modules.
  const module = moduleAt?.check(checkString, '"module"').replace(/^\.\w.*|^dantro\..*/, "");
  if (module && !name) throw moduleAt!.key.error('A "module" needs a "plot_func" beside it');
  const reference = module ? `${/^[^.@/].*\.[cm]?[jt]sx?$/.test(module) ? "./" : ""}${module}#${name}` : name;
  const own = reference ? await callees.findOwn(reference, module ? moduleAt! : at!) : undefined;
  if (own || PLOT_FUNCTIONS.includes(name ?? "facet_grid")) return own?.origin;
  throw at!.error(
    `There is no plot function ${quote(name!)}${
      didYouMean(name!, PLOT_FUNCTIONS) || '. Use "facet_grid" with a "kind", or your own as ./module.ts#name'
    }`,
  );
}

/** The keys that a figure is drawn with. They are checked, but for those that a tag fills in or the user's function takes. */
function figureKeys(written: Fields, isOwn: boolean, leaveOut: LeaveOut): Map<string, SourcePosition> {
  const checks: Readonly<Record<string, Check<unknown>>> = PLOT_CHECKS;
  const others = [...OWN_KEYS, ...SECTION_KEYS, ...isOwn ? [] : CREATOR_KEYS];
  const keys = new Map([...written].filter(([key]) => !others.includes(key)));
  for (const [key, at] of keys) {
    if (isOwn && !FIGURE_KEYS.includes(key)) continue;
    if (isLook(key)) {
      const value = at.check((value) => drawableLook(key, value, (what) => leaveOut(what, at.key)), "");
      if (value === undefined) keys.delete(key);
      else if (JSON.stringify(value) !== JSON.stringify(at.value)) keys.set(key, at.with(value));
    } else if (!Object.hasOwn(checks, key)) {
      // `frames: ~` takes back what a base has set.
      if (at.given) knownFields(new Map([[key, at]]), [...Object.keys(checks), ...others]);
      keys.delete(key);
    } else if (at.given && !isOpen(at.value)) at.check(checks[key], quote(key));
  }
  return keys;
}

const checkNdim: Check<number[]> = (value, label) => {
  if ([value].flat().every(Number.isInteger)) return [value].flat() as number[];
  throw badValue(label, "a number of dimensions, or a list of such", value);
};

class Plots {
  readonly sections: Section[] = [];
  readonly figures: string[] = [];
  /** The looks that the figures go without, each with where it is first asked for. */
  readonly leftOut = new Map<string, SourcePosition>();
  readonly leaveOut: LeaveOut = (what, at) => void this.leftOut.set(what, this.leftOut.get(what) ?? at);
  readonly #manager: Fields;
  readonly #data: DataManager;
  readonly #shared: Shared;

  constructor(manager: Fields, data: DataManager, shared: Shared) {
    this.#manager = manager;
    this.#data = data;
    this.#shared = shared;
  }

  /** Adds the figures of a plot, and returns the names of their tasks. */
  async add({ name, id, at }: PlotConfig): Promise<string[]> {
    const written = at.entries(`The plot ${quote(name)}`);
    const fields = new Map([
      ...written.get("dag_options")?.given?.fields('"dag_options"', SECTION_KEYS) ?? [],
      ...[...written].filter(([, { given }]) => given),
    ]);
    const implied = fields.has("universes") ? "universe" : fields.has("select_and_combine") ? "multiverse" : undefined;
    const creator = fields.get("creator")?.check(checkCreator, '"creator"') ?? implied ??
      this.#manager.get("default_creator")?.check(checkCreator, '"default_creator"') ?? "external";
    if (creator !== "universe" && fields.has("universes")) {
      throw fields.get("universes")!.key.error(`"universes" does not go with the creator ${quote(creator)}`);
    }
    const defaults = new Map([
      this.#manager.get("creator_init_kwargs")?.entries('"creator_init_kwargs"').get(creator)?.given,
      fields.get("creator_init_kwargs"),
    ].flatMap((at) => [...at?.fields('"creator_init_kwargs"', ["default_ext", "psgrp_path"]) ?? []]));
    const setting = (key: string, alias = key) => fields.get(key) ?? defaults.get(alias) ?? this.#manager.get(key);
    const formats = setting("file_ext", "default_ext")?.oneOrMore().map((at) => at.check(checkFormat, '"file_ext"'));
    const own = await ownFunction(fields, this.#shared.callees);
    const keys = figureKeys(written, own !== undefined, this.leaveOut);
    if (!own && fields.get("plot_func")?.value === "errorbars") keys.set("kind", fields.get("plot_func")!);

    const sweepPath = setting("psgrp_path");
    const expected = fields.get("expected_multiverse_ndim");
    const ndims = expected?.check(checkNdim, '"expected_multiverse_ndim"');
    if (ndims && creator === "multiverse") {
      const sweep = await findSweep(
        this.#data,
        fields.get("select_and_combine")?.entries('"select_and_combine"').get("psgrp_path")?.given ?? sweepPath,
        at.key,
      );
      const { dims } = await expected!.locate(() => runsOf(sweep, {}));
      if (!ndims.includes(dims.length)) {
        const figure = id === undefined ? name : `${name}/${id}`;
        const reason = `The sweep has ${plural(dims.length, "dimension")}, and the plot is for ${ndims.join(" or ")}`;
        this.#addTask(
          figure,
          stepOf(this.#shared.callees.builtIn("raise_SkipPlot"), expected!, [true, reason], { salt: figure }),
        );
        this.figures.push(figure);
        return [figure];
      }
    }
    const sweep = creator === "universe" ? await findSweep(this.#data, sweepPath, at.key) : undefined;
    const members = sweep &&
      await chooseUniverses(sweep, fields.get("universes") ?? at.key.with("all"), this.#data.warn);
    const names: string[] = [];
    for (const member of members ?? [undefined]) {
      const figure = [name, id, member].filter((part) => part !== undefined).join("/");
      const stem = join(this.#data.outDir(this.#manager.get("out_dir")), figure);
      const setup = { files: (formats ?? ["svg"]).map((format) => `${stem}.${format}`), ...own && { own } };
      const universe = member && `${sweep!.path}/${member}`;
      await this.#addFigure(figure, at.key, { fields, keys, setup, universe, sweepPath });
      names.push(figure);
    }
    return names;
  }

  async #addFigure(
    name: string,
    at: SourcePosition,
    parts: { fields: Fields; keys: Fields; setup: PlotSetup; universe?: string; sweepPath?: SourcePosition },
  ): Promise<void> {
    const [{ fields, keys, setup, universe, sweepPath }, data] = [parts, this.#data];
    const section = await readSection(fields, {
      ...this.#shared,
      prefix: `${name}/`,
      implicit: universe ? [{ ...readingStep(data, universe, at), tags: [["uni", at]] }] : [],
      select: (sequence) => readSelections(fields, at, { data, sequence, universe, sweepPath }),
    });
    const { outputs } = section;
    // Its result is of no use, and its place in a plot says what it is for.
    const steps = section.steps.map((step) => step.operation === "raise_SkipPlot" ? { ...step, force: true } : step);
    const has = ({ steps }: Section) => steps.some(({ tags }) => tags.some(([tag]) => tag === "data"));
    // Without a tag `data`, a plot's only tag is meant, or else the file's.
    const drawn = !has(section) && outputs.length === 1 ? outputs[0] : "data";
    if (!setup.own && drawn === "data" && !has(section) && (outputs.length > 0 || !has(this.#shared.outer))) {
      throw at.error(`The plot ${quote(name)} has nothing to draw. Give a selection or an entry the tag "data"`);
    }
    const taken = (setup.own ? outputs.map((tag) => [tag, tag]) : [["data", drawn]])
      .map(([key, tag]) => [key, new TagReference(tag, at)]);
    const more = { kwargs: keys, after: outputs, fileCache: { read: false }, writes: setup.files };
    const drawing = stepOf(this.#shared.callees.builtIn("(plot)"), at, [setup, Object.fromEntries(taken)], more);
    this.sections.push({ ...section, steps: [...steps, drawing], name });
    this.figures.push(name);
  }

  /** Adds a task with a plot's own name, by which all its figures can be asked for. */
  gather(name: string, figures: readonly string[], at: SourcePosition): void {
    this.#addTask(name, stepOf(this.#shared.callees.builtIn("define"), at, [figures], { after: figures }));
  }

  #addTask(name: string, step: Step): void {
    this.sections.push({ ...this.#shared.outer, steps: [step], implicit: [], name });
  }
}

/**
 * The sections that the `plots` and the `plot_manager` among `top` stand for, and the names of the tasks that draw.
 *
 * @throws {UsageError} with the position of what is wrong.
 */
export async function readPlots(
  top: Fields,
  data: DataManager,
  shared: Shared,
): Promise<{ sections: Section[]; figures: string[] }> {
  const written = top.get("plot_manager");
  const manager = written
    ? (await includedConfig(written)).fields('"plot_manager"', MANAGER_KEYS)
    : new Map<string, SourcePosition>();
  const plots = new Plots(manager, data, shared);
  const configs = await choosePlots(top.get("plots")!, manager, plots.leaveOut);
  for (const [name, all] of Map.groupBy(configs, ({ name }) => name)) {
    const figures: string[] = [];
    for (const config of all) figures.push(...await plots.add(config));
    if (figures[0] !== name) plots.gather(name, figures, all[0].at.key);
  }
  const [first] = plots.leftOut.values();
  if (first) {
    const looks = [...plots.leftOut.keys()].map(printable).join(", ");
    data.warn(
      `The figures are drawn without these looks, which tdrun does not have: ${looks} (first at ${first.position})`,
    );
  }
  return plots;
}
