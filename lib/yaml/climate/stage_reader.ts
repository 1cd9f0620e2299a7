import { checkBoolean, checkString } from "../../base/checks.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { closest, didYouMean, quote } from "../../base/wording.ts";
import { BUILT_INS } from "../operations/built_ins.ts";
import { builtInMeant } from "../operations/climate/names.ts";
import {
  type ClimateFile,
  type ClimateStage,
  type ClimateVariable,
  type Entry,
  INHERITED,
  NAMED_STAGES,
  readTimeRule,
  readVariables,
  SETUP_KEYS,
  STAGE_KEYS,
  type StageRules,
  VARIABLE_KEYS,
  writesNoFile,
} from "./climate_file.ts";
import { type Keys, type Sections, united } from "./includes.ts";

/** A variable that two files list in one stage. If one of them wants it written, it is. */
function unitedEntry(first: Entry, second: Entry, owner: string): Entry {
  const [a, b] = [first, second].map((entry) =>
    new Map([...entry.keys].filter(([key]) => key !== "destination" || !writesNoFile(entry)))
  );
  const keys = united(a, b, owner);
  if (writesNoFile(first) && writesNoFile(second)) keys.set("destination", first.keys.get("destination")!);
  return { ...first, keys };
}

/** The place at which a variable does something about longitude itself, or calls a function that may. */
function workOnLongitude({ keys }: Entry): SourcePosition | undefined {
  return [...keys].find(([key, { value }]) => {
    if (key !== "compute" && VARIABLE_KEYS.includes(key)) return false;
    const text = JSON.stringify(value);
    const called = [...text.matchAll(/"function":"([^"]*)"/g)].map(([, name]) => builtInMeant(name));
    return key === "area_mean" || /\b(lons?|longitudes?|nav_lon)\b|["']x["']/i.test(text) ||
      called.some((name) => name === "area_mean" || !BUILT_INS.has(name));
  })?.[1];
}

/** Reads the stages of one pipeline, which know each other by name. */
class StageReader {
  readonly #setup: Keys;
  readonly #written: readonly string[];
  readonly #warn: (message: string) => void;

  constructor(setup: Keys, written: readonly string[], warn: (message: string) => void) {
    this.#setup = setup;
    this.#written = written;
    this.#warn = warn;
  }

  /** A stage that has a meaning by its name may be left out, and then has no variables. */
  #named(name: string, at: SourcePosition): string {
    if (this.#written.includes(name) || NAMED_STAGES.has(name) || name === "zonal") return name;
    throw at.error(`There is no stage ${quote(name)}${didYouMean(name, this.#written)}`);
  }

  /** Those of the stages in a list that are written. */
  namesIn(list: readonly SourcePosition[] = [], label: string): string[] {
    return list.map((at) => this.#named(at.check(checkString, label), at)).filter((name) =>
      this.#written.includes(name)
    );
  }

  /** A key of `setup` that has a value for each stage. It may be shared with files that have other stages. */
  byStage(key: string): Keys {
    const entries = this.#setup.get(key)?.entries(quote(key)) ?? new Map<string, SourcePosition>();
    const others = this.#written.filter((name) => !entries.has(name));
    for (const [name, at] of entries) if (closest(name, others)) this.#named(name, at.key);
    return entries;
  }

  #reuse(keys: Keys): string[] {
    return this.namesIn(keys.get("reuse")?.given?.oneOrMore(), 'Each of "reuse"');
  }

  #rules(name: string, own: Keys): StageRules {
    for (const [one, other] of [["resample", "cycle"], ["area_mean", "zonal_mean"]]) {
      if (!own.has(one) || !own.get(other)?.value) continue;
      throw own.get(other)!.key.error(`A stage has ${quote(one)} or ${quote(other)}. For both, reuse one in another`);
    }
    const by = (["resample", "cycle"] as const).find((key) => own.has(key));
    const isZonal = own.get("zonal_mean")?.check(checkBoolean, '"zonal_mean"') ?? name === "zonal";
    return {
      keys: new Map([...[...this.#setup].filter(([key]) => INHERITED.includes(key) && key !== "chunks"), ...own]),
      reuse: this.#reuse(own),
      time: by ? readTimeRule(by, own.get(by)!) : NAMED_STAGES.get(name),
      space: own.has("area_mean") ? "area_mean" : isZonal ? "zonal_mean" : name === "rtd" ? "area_mean" : undefined,
    };
  }

  /** What one file says of a stage. */
  #part(name: string, at: SourcePosition): { own: Keys; entries: Entry[] } {
    const own = at.fields(`The stage ${quote(name)}`, STAGE_KEYS);
    if (!own.has("variables")) throw at.key.error(`The stage ${quote(name)} has no "variables"`);
    const entries = [...readVariables(own.get("variables")!).values()];
    own.delete("variables");
    const isPlain = !["resample", "cycle"].some((key) => own.has(key)) && !NAMED_STAGES.has(name);
    const meant = isPlain && name.length > 4 && closest(name, NAMED_STAGES.keys(), 1);
    if (meant) {
      this.#warn(at.key.error(`The stage ${quote(name)} leaves time as it is. Did you mean ${quote(meant)}?`).message);
    }
    // Such a stage was written to take its means itself, and would find no longitude after ours.
    const work = name === "zonal" && !own.has("zonal_mean") && !own.has("area_mean") &&
      entries.map(workOnLongitude).find(Boolean);
    if (work) {
      own.set("zonal_mean", at.with(false));
      const message = 'The stage "zonal" takes no mean over longitude, as its variables seem to see to that. ' +
        'Give it "zonal_mean: true" or "zonal_mean: false"';
      this.#warn(work.key.error(message).message);
    }
    return { own, entries };
  }

  /** The variables of a stage, from what each file says of it. */
  read(name: string, parts: readonly SourcePosition[]): Pick<ClimateStage, "variables" | "reuse"> {
    const listed = new Map<string, { entry: Entry; own: Keys; rules: StageRules }>();
    const reuse: string[] = [];
    for (const { own, entries } of parts.map((at) => this.#part(name, at))) {
      const rules = this.#rules(name, own);
      reuse.push(...rules.reuse);
      for (const entry of entries) {
        const earlier = listed.get(entry.name);
        const owner = `The variable ${quote(entry.name)} of the stage ${quote(name)}`;
        const both = earlier && united(earlier.own, own, owner);
        listed.set(
          entry.name,
          both
            ? { entry: unitedEntry(earlier.entry, entry, owner), own: both, rules: this.#rules(name, both) }
            : { entry, own, rules },
        );
      }
    }
    const variables = [...listed.values()].map(({ entry, rules }): [string, ClimateVariable] => [
      entry.name,
      { ...entry, rules: entry.keys.has("reuse") ? { ...rules, reuse: this.#reuse(entry.keys) } : rules },
    ]);
    return { variables: new Map(variables), reuse };
  }
}

/** The keys of `setup` that have a value. */
function checkSetup(setup: Keys, warn: (message: string) => void): Keys {
  for (const [key, at] of setup) {
    // Any other key is a constant, so only one that is nearly a known key can be told for a slip.
    const meant = !SETUP_KEYS.includes(key) && closest(key, SETUP_KEYS, key.length > 12 ? 3 : 1);
    if (!meant) continue;
    const slip = at.key.error(`Unknown key ${quote(key)}. Did you mean ${quote(meant)}?`);
    // `output_filename` is a likely name for a constant too.
    if (meant !== "output_filenames") throw slip;
    warn(slip.message);
  }
  return new Map([...setup].filter(([, { given }]) => given));
}

/** Reads the stages of a file and of those that it includes. */
export function readClimateFile(sections: Sections, warn: (message: string) => void): ClimateFile {
  const setup = checkSetup(sections.setup, warn);
  const written = Map.groupBy(sections.stages, ([name]) => name);
  const reader = new StageReader(setup, [...written.keys()], warn);
  const [directories, sharedFiles] = [reader.byStage("output_directories"), reader.byStage("output_filenames")];
  const listed = reader.namesIn(sections.listed, 'Each of "stages"');
  const stages = [...new Set([...listed, ...written.keys()])].map((name): [string, ClimateStage] => {
    const parts = written.get(name)!.map(([, at]) => at);
    return [name, {
      name,
      at: parts[0].key,
      ...reader.read(name, parts),
      directory: directories.get(name)?.given?.check(checkString, "A directory"),
      sharedFile: sharedFiles.get(name)?.given,
      isListed: sections.listed.length === 0 || listed.includes(name),
    }];
  });
  return {
    stages: new Map(stages),
    cache: setup.get("cache")?.check(checkBoolean, '"cache"') ?? false,
    isPorted: setup.has("canesm_version"),
  };
}
