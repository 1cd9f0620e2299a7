// `select` and `select_and_combine`, as steps.
import { checkBoolean, checkString, oneOf } from "../../base/checks.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject } from "../../base/objects.ts";
import { quote } from "../../base/wording.ts";
import { pruned } from "../../data/tree/access.ts";
import { lackIn, runsOf } from "../../data/tree/sweep_group.ts";
import type { DataManager } from "./data_manager.ts";
import type { ReadSequence, Selections } from "./section.ts";
import { checkAllowance, readFallback, type Step, stepOf, TagReference, withTag } from "./step.ts";
import { findSweep } from "./sweep_choice.ts";
import { SELECT_BASE } from "./top_level_keys.ts";

type Fields = ReadonlyMap<string, SourcePosition>;

/** Where selections are read. */
export interface SelectionSetup {
  readonly data: DataManager;
  readonly sequence: ReadSequence;
  /** The path of the run that a figure is of. */
  readonly universe?: string;
  /** The path of the sweep group, if the plot or its manager gives one. */
  readonly sweepPath?: SourcePosition;
}

const ENTRY_KEYS = ["path", "transform", "with_previous_result", "salt", "allow_failure", "fallback"];

/** These can stand beside `fields`, for all of them, or in one. */
const COMBINING_KEYS = ["subspace", "combination_method", "allow_missing_or_failing", "transform_after_combine"];

const joined = (...parts: (string | undefined)[]) => parts.filter(Boolean).join("/");

function pathAt(at: SourcePosition | undefined, label: string): string | undefined {
  return typeof at?.value === "number" || at?.value === "" ? String(at.value) : at?.check(checkString, label);
}

/** The keys of an entry, which may be just its path. */
function entryOf(tag: string, at: SourcePosition, keys: readonly string[]): Fields {
  const fields = isPlainObject(at.value) && !at.tagged ? at.fields(quote(tag), keys) : new Map([["path", at]]);
  if (!fields.has("path")) throw at.key.error(`The selection ${quote(tag)} needs a "path"`);
  return fields;
}

/** The step that reads a path. It is sent only that part of the tree, and never cached: its file is the original. */
export function readingStep({ tree, callees }: DataManager, path: string, at: SourcePosition): Step {
  return stepOf(callees.builtIn("getitem"), at, [pruned(tree, path), path], {
    label: path,
    fileCache: { read: false },
  });
}

/** The steps of an entry, of which `reading` makes the first. As in dantro, its fallback stands in for what is read. */
function stepsOf(entry: Fields, sequence: ReadSequence, reading: (path: SourcePosition) => Step[]): Step[] {
  const read = reading(entry.get("path")!);
  const chained = entry.get("with_previous_result")?.check(checkBoolean, '"with_previous_result"');
  return [
    ...read.with(-1, { ...read.at(-1)!, salt: entry.get("salt")?.value, fallback: readFallback(entry) }),
    ...sequence(entry.get("transform"), '"transform"', chained),
  ];
}

/** Reads a `select`. `base` is the tag that its paths start from, and `root` that tag's path in the tree, if it has one. */
function readSelect(
  select: SourcePosition | undefined,
  { base, root, prefix }: { base: TagReference; root: string | undefined; prefix: string | undefined },
  { data, sequence }: SelectionSetup,
): Step[] {
  const follow = data.callees.builtIn("(follow)");
  const fixed = (path: string, at: SourcePosition) =>
    root === undefined
      ? stepOf(follow, at, [base, joined(prefix, path)], { label: "getitem" })
      : readingStep(data, joined(root, prefix, path), at);
  const reading = (at: SourcePosition) => {
    if (!at.tagged) return [fixed(pathAt(at, "A path")!, at)];
    // The path is an argument or a result, so all that it could lead to is handed on.
    const more = { label: "getitem", args: [at], fileCache: { read: false } };
    return prefix
      ? [fixed("", at), stepOf(follow, at, [], { ...more, withPrevious: true })]
      : [stepOf(follow, at, [base], more)];
  };
  return [...select?.entries('"select"') ?? []].flatMap(([tag, at]) => {
    const entry = entryOf(tag, at, [...ENTRY_KEYS, "omit_tag"]);
    const steps = stepsOf(entry, sequence, reading);
    return entry.get("omit_tag")?.check(checkBoolean, '"omit_tag"') ? steps : withTag(steps, tag, at.key);
  });
}

async function readCombining(at: SourcePosition, setup: SelectionSetup, internal: Set<string>): Promise<Step[]> {
  const { data, sequence } = setup;
  const common = at.fields('"select_and_combine"', ["fields", "base_path", "psgrp_path", ...COMBINING_KEYS]);
  if (!common.has("fields")) throw at.key.error('"select_and_combine" needs "fields"');
  const sweep = await findSweep(data, common.get("psgrp_path") ?? setup.sweepPath, at.key);
  const base = pathAt(common.get("base_path"), '"base_path"');

  const steps: Step[] = [];
  for (const [tag, position] of common.get("fields")!.entries('"fields"')) {
    const entry = new Map([...common, ...entryOf(tag, position, [...ENTRY_KEYS, ...COMBINING_KEYS])]);
    const method = entry.get("combination_method")?.check(oneOf(["concat", "merge"]), '"combination_method"');
    const mayFail = entry.get("allow_missing_or_failing")?.check(checkAllowance, '"allow_missing_or_failing"');
    const part = entry.get("subspace");
    const { dims, runs } = await (part ?? at.key).locate(() => runsOf(sweep, part?.value));
    const lack = lackIn(sweep, runs);
    if (runs.every(({ path }) => path === undefined)) throw position.key.error(lack!);
    if (lack && !mayFail && method !== "merge") {
      throw position.key.error(`${lack}. Choose a "subspace", or set "allow_missing_or_failing: true"`);
    }
    if (lack && mayFail !== "silent") data.warn(`${lack}, so ${quote(tag)} has missing values`);

    const points = runs.map(({ id, coords, path: run }) => {
      if (run === undefined) return { coords, value: null };
      const own = stepsOf(entry, sequence, (at) => [readingStep(data, joined(run, base, pathAt(at, "A path")), at)]);
      const { fallback = mayFail ? { at: undefined } : undefined } = own.at(-1)!;
      steps.push(...withTag(own.with(-1, { ...own.at(-1)!, fallback }), `${tag}/${id}`, position.key));
      internal.add(`${tag}/${id}`);
      return { coords, value: new TagReference(`${tag}/${id}`, position.key) };
    });
    const combined = [
      stepOf(data.callees.builtIn("(combine)"), position.key, [points, dims, tag]),
      ...sequence(entry.get("transform_after_combine"), '"transform_after_combine"'),
    ];
    steps.push(...withTag(combined, tag, position.key));
  }
  return steps;
}

/** Reads the selections among `fields`, which are those of the section at `at`. */
export async function readSelections(fields: Fields, at: SourcePosition, setup: SelectionSetup): Promise<Selections> {
  const { data, universe } = setup;
  const written = fields.get("select_base");
  const baseAt = written?.tagged?.content ?? written;
  const name = baseAt?.check(checkString, '"select_base"') ?? (universe === undefined ? "dm" : "uni");
  const start = {
    base: new TagReference(name, baseAt ?? at),
    root: name === "dm" ? "" : name === "uni" ? universe : undefined,
    prefix: pathAt(fields.get("select_path_prefix"), '"select_path_prefix"'),
  };
  const [combining, internal] = [fields.get("select_and_combine"), new Set<string>()];
  const combined = combining ? await readCombining(combining, setup, internal) : [];
  return {
    steps: [...combined, ...readSelect(fields.get("select"), start, setup)],
    internal,
    base: stepOf(data.callees.builtIn("pass"), at, [start.base], {
      tags: [[SELECT_BASE, at]],
      fileCache: { read: false },
    }),
    inMetaOperation: (select) => readSelect(select, { ...start, base: new TagReference(SELECT_BASE, select) }, setup),
  };
}
