import { checkBoolean, checkString } from "../../base/checks.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject } from "../../base/objects.ts";
import { closest, didYouMean, quote } from "../../base/wording.ts";

/** The keys that `setup` gives to every stage, and a stage to each of its variables. The nearest one holds. */
const INHERITED = ["source", "loader", "encoding", "chunks", "metadata"];

const SETUP_KEYS = ["stages", "output_directories", "cache", ...INHERITED];
const STAGE_KEYS = ["variables", "reuse", "resample", "cycle", "area_mean", ...INHERITED];

/** The keys of a variable that are no operations. */
export const VARIABLE_KEYS: readonly string[] = ["compute", "branch", "destination", ...INHERITED];

/** How a stage reduces time: into bins of a length, or into the groups of a cycle. */
export interface TimeRule {
  readonly by: "resample" | "cycle";
  readonly rule: string;
  readonly method: string;
}

const mean = (by: TimeRule["by"], rule: string): TimeRule => ({ by, rule, method: "mean" });

/** What a stage does because of its name. `rtd` also takes the global mean. */
const NAMED_STAGES = new Map([
  ["3hourly", mean("resample", "3h")],
  ["6hourly", mean("resample", "6h")],
  ["daily", mean("resample", "1D")],
  ["monthly", mean("resample", "MS")],
  ["yearly", mean("resample", "YS")],
  ["annual_cycle", mean("cycle", "month")],
  ["rtd", mean("resample", "YS")],
]);

/** One entry of a stage's `variables`. */
export interface ClimateVariable {
  readonly name: string;
  readonly at: SourcePosition;
  /** In the order in which they are written. */
  readonly keys: ReadonlyMap<string, SourcePosition>;
}

/** A top-level key of a file of stages, other than `setup`. */
export interface ClimateStage {
  readonly name: string;
  /** Its own keys, and those that `setup` hands down. */
  readonly keys: ReadonlyMap<string, SourcePosition>;
  readonly variables: ReadonlyMap<string, ClimateVariable>;
  readonly reuse: readonly (readonly [name: string, at: SourcePosition])[];
  readonly time: TimeRule | undefined;
  /** Where its files go, from the input folder. */
  readonly directory: string | undefined;
}

/** A file of stages, taken apart. */
export interface ClimateFile {
  /** In the order of `setup.stages`, and then as they are written. */
  readonly stages: ReadonlyMap<string, ClimateStage>;
  readonly cache: boolean;
}

/** Reads `resample` or `cycle`: a rule, or a mapping with that and a method. */
export function readTimeRule(by: TimeRule["by"], at: SourcePosition): TimeRule {
  if (!isPlainObject(at.value)) return mean(by, at.check(checkString, quote(by)));
  const key = by === "resample" ? "resolution" : "group";
  const fields = at.fields(quote(by), [key, "method"]);
  if (!fields.has(key)) throw at.error(`${quote(by)} needs a ${quote(key)}`);
  return {
    by,
    rule: fields.get(key)!.check(checkString, quote(key)),
    method: fields.get("method")?.check(checkString, '"method"') ?? "mean",
  };
}

function readVariables(at: SourcePosition): Map<string, ClimateVariable> {
  const entries = isPlainObject(at.value) ? [...at.entries("")] : at.items('"variables"').flatMap((item) => {
    if (!isPlainObject(item.value)) return [[item.check(checkString, "A variable"), item] as const];
    const [first, second] = item.entries("A variable");
    if (second) {
      throw second[1].key.error(
        `${quote(second[0])} stands beside the variable ${quote(first[0])}. Indent it further, or give it a dash`,
      );
    }
    if (!first) throw item.error("A variable needs a name");
    return [first];
  });
  const variables = new Map<string, ClimateVariable>();
  for (const [name, position] of entries) {
    const isBare = position.value === null ||
      (Array.isArray(at.value) && at.value.includes(position.value) && position.value === name);
    const keys = isBare
      ? new Map()
      : typeof position.value === "string"
      ? new Map([["compute", position]])
      : position.entries(`The variable ${quote(name)}`);
    if (variables.has(name)) {
      throw position.key.error(`The variable ${quote(name)} is listed twice. For a second form of it, use "branch"`);
    }
    variables.set(name, { name, at: position.key, keys });
  }
  return variables;
}

/** The keys of `setup`, which may be empty or left out. */
export function setupOf(top: ReadonlyMap<string, SourcePosition>): Map<string, SourcePosition> {
  const setup = top.get("setup");
  return setup === undefined || setup.value === null ? new Map() : setup.entries('"setup"');
}

/** Reads the stages of a file, given its top-level keys. */
export function readClimateFile(
  top: ReadonlyMap<string, SourcePosition>,
  warn: (message: string) => void,
): ClimateFile {
  const setup = setupOf(top);
  for (const [key, at] of setup) {
    // Any other key is a constant, so only one that is nearly a known key can be told for a slip.
    const meant = !SETUP_KEYS.includes(key) && closest(key, SETUP_KEYS, key.length > 12 ? 3 : 1);
    if (meant) throw at.key.error(`Unknown key ${quote(key)}. Did you mean ${quote(meant)}?`);
    if (at.value === null) setup.delete(key);
  }
  const written = [...top.keys()].filter((key) => key !== "setup" && key !== "imports");
  /** A stage that has a meaning by its name may be left out, and then has no variables. */
  const stageNamed = (name: string, at: SourcePosition) => {
    if (written.includes(name) || NAMED_STAGES.has(name)) return name;
    throw at.error(`There is no stage ${quote(name)}${didYouMean(name, written)}`);
  };
  const namesIn = (list: SourcePosition | undefined, label: string) =>
    list?.oneOrMore().map((at) => [stageNamed(at.check(checkString, label), at), at] as const) ?? [];

  const directories = setup.get("output_directories")?.entries('"output_directories"') ??
    new Map<string, SourcePosition>();
  for (const [name, at] of directories) {
    if (
      !written.includes(name) && !NAMED_STAGES.has(name) &&
      closest(name, written.filter((other) => !directories.has(other)))
    ) stageNamed(name, at.key);
  }
  const ordered = new Set([...namesIn(setup.get("stages"), 'Each of "stages"').map(([name]) => name), ...written]);
  const stages = [...ordered].filter((name) => written.includes(name)).map((name): [string, ClimateStage] => {
    const own = top.get(name)!.fields(`The stage ${quote(name)}`, STAGE_KEYS);
    if (!own.has("variables")) throw top.get(name)!.key.error(`The stage ${quote(name)} has no "variables"`);
    if (own.has("resample") && own.has("cycle")) {
      throw own.get("cycle")!.key.error('A stage has "resample" or "cycle". For both, reuse one in another');
    }
    const by = (["resample", "cycle"] as const).find((key) => own.has(key));
    const meant = !by && !NAMED_STAGES.has(name) && name.length > 4 && closest(name, NAMED_STAGES.keys(), 1);
    if (meant) {
      warn(
        top.get(name)!.key.error(`The stage ${quote(name)} leaves time as it is. Did you mean ${quote(meant)}?`)
          .message,
      );
    }
    const directory = directories.get(name);
    return [name, {
      name,
      keys: new Map([...[...setup].filter(([key]) => INHERITED.includes(key) && key !== "chunks"), ...own]),
      variables: readVariables(own.get("variables")!),
      reuse: namesIn(own.get("reuse"), 'Each of "reuse"').filter(([other]) => written.includes(other)),
      time: by ? readTimeRule(by, own.get(by)!) : NAMED_STAGES.get(name),
      directory: directory?.given?.check(checkString, "A directory"),
    }];
  });
  return { stages: new Map(stages), cache: setup.get("cache")?.check(checkBoolean, '"cache"') ?? false };
}
