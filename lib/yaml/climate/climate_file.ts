// The parts of a file of stages, and how the smaller ones are written.
import { checkString } from "../../base/checks.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject } from "../../base/objects.ts";
import { quote } from "../../base/wording.ts";
import type { Keys } from "./includes.ts";

/** The keys that `setup` gives to every stage, and a stage to each of its variables. The nearest one holds. */
export const INHERITED = ["source", "loader", "encoding", "chunks", "metadata"];

/** The keys of `setup` that are no constants. */
export const SETUP_KEYS = ["stages", "output_directories", "output_filenames", "cache", ...INHERITED];

/** The keys of a stage. */
export const STAGE_KEYS = ["variables", "reuse", "resample", "cycle", "area_mean", "zonal_mean", ...INHERITED];

/** The keys of a variable that are no operations. */
export const VARIABLE_KEYS: readonly string[] = ["compute", "branch", "reuse", "destination", "persist", ...INHERITED];

/** How a stage reduces time: into bins of a length, or into the groups of a cycle. */
export interface TimeRule {
  readonly by: "resample" | "cycle";
  readonly rule: string;
  readonly method: string;
}

const mean = (by: TimeRule["by"], rule: string): TimeRule => ({ by, rule, method: "mean" });

/** What a stage does because of its name. `rtd` also takes the global mean. */
export const NAMED_STAGES = new Map([
  ["3hourly", mean("resample", "3h")],
  ["6hourly", mean("resample", "6h")],
  ["daily", mean("resample", "1D")],
  ["monthly", mean("resample", "MS")],
  ["yearly", mean("resample", "YS")],
  ["annual_cycle", mean("cycle", "month")],
  ["rtd", mean("resample", "YS")],
]);

/** What a stage does to a variable. Each file that has a part of the stage says so for its own variables. */
export interface StageRules {
  /** The stage's keys, and those that `setup` hands down. */
  readonly keys: Keys;
  readonly reuse: readonly string[];
  readonly time: TimeRule | undefined;
  /** The mean over space that it takes. */
  readonly space: "area_mean" | "zonal_mean" | undefined;
}

/** One entry of a stage's `variables`. */
export interface ClimateVariable {
  readonly name: string;
  readonly at: SourcePosition;
  /** In the order in which they are written. */
  readonly keys: Keys;
  readonly rules: StageRules;
}

/** A top-level key of a file of stages, other than `setup`. */
export interface ClimateStage {
  readonly name: string;
  readonly at: SourcePosition;
  readonly variables: ReadonlyMap<string, ClimateVariable>;
  /** The stages that any part of it reuses. */
  readonly reuse: readonly string[];
  /** Where its files go, from the output folder. */
  readonly directory: string | undefined;
  /** The file that holds all its variables. */
  readonly sharedFile: SourcePosition | undefined;
  /** Whether `setup.stages` names it, or there is no such list. */
  readonly isListed: boolean;
}

/** A file of stages, taken apart. */
export interface ClimateFile {
  /** In the order of `setup.stages`, and then as they are written. */
  readonly stages: ReadonlyMap<string, ClimateStage>;
  readonly cache: boolean;
  /** Whether it has `canesm_version`, which only canesm-processor asks for. */
  readonly isPorted: boolean;
}

/** A variable as one file lists it. */
export type Entry = Omit<ClimateVariable, "rules">;

/** Whether a variable's `destination` says to write none. `None` is how a user of Python spells null. */
export function writesNoFile({ keys }: Entry): boolean {
  return [null, false, "None"].some((none) => keys.get("destination")?.value === none);
}

/** `resample: MS` is a stage's key on one variable, where `resample: { time: MS }` is the method. */
export function isTimeRule(key: string, { value }: SourcePosition): boolean {
  return key === "cycle" || (key === "resample" && (!isPlainObject(value) || "resolution" in value));
}

/** Reads `resample` or `cycle`: a rule, or a mapping with that and a method. */
export function readTimeRule(by: TimeRule["by"], at: SourcePosition): TimeRule {
  const ruleAt = (at: SourcePosition, key: string) => {
    const text = at.check(checkString, quote(key));
    return by === "resample" && text.endsWith("ly") ? NAMED_STAGES.get(text)?.rule ?? text : text;
  };
  if (!isPlainObject(at.value)) return mean(by, ruleAt(at, by));
  const key = by === "resample" ? "resolution" : "group";
  const fields = at.fields(quote(by), [key, "method"]);
  if (!fields.has(key)) throw at.error(`${quote(by)} needs a ${quote(key)}`);
  return {
    by,
    rule: ruleAt(fields.get(key)!, key),
    method: fields.get("method")?.check(checkString, '"method"') ?? "mean",
  };
}

/** Reads a stage's `variables`. */
export function readVariables(at: SourcePosition): Map<string, Entry> {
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
  const variables = new Map<string, Entry>();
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
