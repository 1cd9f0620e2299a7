// Where canesm-processor's code does something else than its manual says, or than tdrun chose where that is silent.
import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject } from "../../base/objects.ts";
import { plural, quote } from "../../base/wording.ts";
import { type ClimateFile, type ClimateStage, type ClimateVariable, isTimeRule, writesNoFile } from "./climate_file.ts";

/** Finds the place at which a variable seems to count on the other meaning, and says what it gets instead. */
type Sign = (
  variable: ClimateVariable,
  stage: ClimateStage,
  file: ClimateFile,
) => readonly [at: SourcePosition, message: string] | undefined;

/** The keys that leave a variable's values and its name as they are. */
const NEUTRAL = ["destination", "encoding", "metadata", "chunks", "persist"];

const rtdWithoutMonthly: Sign = ({ name, at, keys, rules }, stage, { stages }) => {
  const monthly = stages.get("monthly")?.variables.get(name);
  const saysWhence = ["reuse", "compute", "branch", "source", "loader"].some((key) => keys.has(key));
  if (stage.name !== "rtd" || !monthly || saysWhence || rules.keys.has("reuse")) return;
  const isChanged = monthly.rules.reuse.length > 0 || [...monthly.keys.keys()].some((key) => !NEUTRAL.includes(key)) ||
    ["source", "resample"].some((key) => monthly.rules.keys.get(key)?.value !== rules.keys.get(key)?.value);
  if (!isChanged) return;
  return [
    at,
    `"rtd" reads ${quote(name)} from its file, where canesm-processor takes it from "monthly". ` +
    'Give the stage "reuse: monthly" for that, or "reuse: []" for the file',
  ];
};

const stackedTimeRule: Sign = ({ name, keys, rules }) => {
  const by = rules.time?.by;
  const own = by && rules.keys.has(by) && keys.get(by);
  if (!own || !isTimeRule(by, own) || keys.has("compute") || keys.has("branch")) return;
  return [
    own.key,
    `The ${quote(by)} of ${quote(name)} comes after the stage's, where in canesm-processor it takes its place. ` +
    'For that, give the variable a stage of its own. For both, "reuse" this stage there',
  ];
};

const unweightedSum: Sign = ({ name, keys, rules }) => {
  const at = keys.get("area_mean") ?? rules.keys.get("area_mean");
  if (!isPlainObject(at?.value) || at.value.method !== "sum" || at.value.weights) return;
  return [
    at.key,
    `The sum of ${quote(name)} over the area has relative weights, where canesm-processor's has square metres. ` +
    'For those, name a variable of cell areas under "weights"',
  ];
};

const keepingMask: Sign = ({ name, keys }) =>
  keys.has("mask")
    ? [
      keys.get("mask")!.key,
      `The mask of ${quote(name)} keeps the values where it holds, and canesm-processor's code blanks them. ` +
      'For that, write "~(…)" around it',
    ]
    : undefined;

const renamedFile: Sign = (variable, stage, { stages }) => {
  const { name, keys, rules } = variable;
  if (stage.directory === undefined || keys.has("destination") || writesNoFile(variable)) return;
  // The new name is handed down to the stages that reuse it.
  const earlier = rules.reuse.flatMap((other) => stages.get(other)!.variables.get(name) ?? []);
  const at = [variable, ...earlier].map(({ keys }) => keys.get("rename")).find(Boolean);
  if (typeof at?.value !== "string" || at.value === name) return;
  return [
    at.key,
    `${quote(name)} is written to ${quote(`${name}.nc`)}, where canesm-processor renames the file too. ` +
    `For that, add "destination: ${at.value}.nc"`,
  ];
};

const lastReuseWins: Sign = ({ name, at, rules }, _, { stages }) => {
  const [first, ...others] = rules.reuse.filter((other) => stages.get(other)!.variables.has(name));
  if (others.length === 0) return;
  return [
    at,
    `${quote(name)} comes from ${quote(others.at(-1)!)}, where canesm-processor takes it from ${quote(first)}. ` +
    'Give the variable a "reuse" of its own',
  ];
};

const SIGNS = [rtdWithoutMonthly, stackedTimeRule, unweightedSum];

/** These are ordinary in a file that was written for tdrun. */
const SIGNS_IF_PORTED = [keepingMask, renamedFile, lastReuseWins];

/** One warning for each meaning of canesm-processor's that a file seems to count on, at the first place that does. */
export function otherMeanings(file: ClimateFile): string[] {
  const stages = [...file.stages.values()];
  const warnings = [...SIGNS, ...file.isPorted ? SIGNS_IF_PORTED : []].flatMap((sign) => {
    const [first, ...others] = stages.flatMap((stage) =>
      [...stage.variables.values()].map((variable) => sign(variable, stage, file)).filter((found) => !!found)
    );
    const more = others.length > 0 ? `. The same holds for ${plural(others.length, "other variable")}` : "";
    const end = SIGNS.includes(sign) ? "" : '. Once that is checked, remove "canesm_version"';
    return first ? [first[0].error(first[1] + more + end).message] : [];
  });
  const unlisted = stages.filter(({ isListed }) => !isListed);
  if (unlisted.length === 0) return warnings;
  const message = `"stages" leaves out ${unlisted.map(({ name }) => quote(name)).join(", ")}. ` +
    'Every stage runs all the same, unlike in canesm-processor. List it, or put "." before its name to turn it off';
  return [...warnings, unlisted[0].at.error(message).message];
}
