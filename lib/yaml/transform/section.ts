// Reads the keys of the transformation language, at the top level of a file or in a plot.
import { checkString } from "../../base/checks.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject } from "../../base/objects.ts";
import { didYouMean, printable, quote } from "../../base/wording.ts";
import type { Definition } from "../../engine/define/definition.ts";
import type { Callees } from "../callees.ts";
import type { Section, Vocabulary } from "./node_reader.ts";
import { isPrivate, readDefinitions, readFileCache, readStep, type Step } from "./step.ts";

/** Reads a list of entries. */
export type ReadSequence = (at: SourcePosition | undefined, label: string, withPrevious?: boolean) => Step[];

/** A section, and the tags of it that are asked for. */
export interface ReadSection extends Section {
  readonly outputs: readonly string[];
  /** Its meta-operations that select. A section that inherits them reads them anew, since it has its own base. */
  readonly selecting: ReadonlyMap<string, SourcePosition>;
}

/** The selections of a section, read. */
export interface Selections {
  readonly steps: readonly Step[];
  /** Those of their tags that only join them to each other, and are no outputs. */
  readonly internal: ReadonlySet<string>;
  /** The step with the tag `select_base`. */
  readonly base: Step;
  /** Reads the `select` of a meta-operation. */
  inMetaOperation(at: SourcePosition): Step[];
}

/** What a section is read with. */
export interface SectionSetup {
  readonly callees: Callees;
  readonly operations: ReadonlySet<string>;
  readonly prefix: string;
  /** The section whose meta-operations and `file_cache_defaults` it inherits. */
  readonly outer?: ReadSection;
  readonly implicit: readonly Step[];
  /** Reads its {@link SELECTION_KEYS}, if the file has data. */
  select(sequence: ReadSequence): Promise<Selections> | undefined;
}

/** How deep meta-operations may call each other. */
const MAX_CALL_DEPTH = 100;

/** Refuses a meta-operation that leads back to itself, also if nothing uses it. */
function checkCalls(metaOperations: Vocabulary["metaOperations"]): void {
  const heights = new Map<string, number>();
  const heightOf = (name: string, trail: string[]): number => {
    if (heights.has(name)) return heights.get(name)!;
    let height = 1;
    for (
      const { operation, at } of metaOperations.get(name)!.filter(({ operation }) => metaOperations.has(operation))
    ) {
      if (trail.includes(operation)) {
        const path = [...trail.slice(trail.indexOf(operation)), operation].map(printable).join(" -> ");
        throw at.error(`The meta-operation ${quote(operation)} calls itself: ${path}`);
      }
      if (trail.length <= MAX_CALL_DEPTH) height = Math.max(height, 1 + heightOf(operation, [...trail, operation]));
      if (Math.max(height, trail.length) > MAX_CALL_DEPTH) {
        throw at.error(
          `Meta-operations call each other deeper than the limit of ${MAX_CALL_DEPTH} levels`,
        );
      }
    }
    return heights.set(name, height).get(name)!;
  };
  for (const name of metaOperations.keys()) heightOf(name, [name]);
}

/** The tags of `compute_only`, or else the public ones. */
function outputsOf(
  fields: ReadonlyMap<string, SourcePosition>,
  tags: readonly string[],
  others: readonly string[],
): string[] {
  const known = new Set([...tags, ...others]);
  const listed = (key: string) =>
    fields.get(key)?.oneOrMore().map((at) => {
      const tag = at.check(checkString, `Each of ${quote(key)}`);
      if (!known.has(tag)) throw at.error(`There is no tag ${quote(tag)}${didYouMean(tag, known)}`);
      return tag;
    });
  const excluded = new Set(listed("exclude_from_all"));
  return (fields.get("compute_only")?.value !== "all" && listed("compute_only")) ||
    tags.filter((tag) => !isPrivate(tag) && !excluded.has(tag));
}

/** Reads the {@link SECTION_KEYS} among `fields`: `base_transform`, `define`, the selections, then `transform`. */
export async function readSection(
  fields: ReadonlyMap<string, SourcePosition>,
  setup: SectionSetup,
): Promise<ReadSection> {
  const { callees, operations, prefix, outer } = setup;
  const bodies = fields.get("meta_operations")?.entries('"meta_operations"') ?? new Map<string, SourcePosition>();
  const metaOperations = new Map(outer?.vocabulary.metaOperations);
  const isOperation = (name: string) => bodies.has(name) || metaOperations.has(name) || operations.has(name);
  const sequence: ReadSequence = (at, label, withPrevious) =>
    at?.items(label).map((item) => readStep(item, isOperation, withPrevious)) ?? [];

  const selected = await setup.select(sequence);
  const selecting = new Map<string, SourcePosition>();
  for (const [name, at] of new Map([...outer?.selecting ?? [], ...bodies])) {
    const parts = isPlainObject(at.value)
      ? at.fields(quote(name), ["select", "transform"])
      : new Map([["transform", at]]);
    const select = parts.get("select");
    if (select) selecting.set(name, at);
    const steps = [
      ...select ? selected!.inMetaOperation(select) : [],
      ...sequence(parts.get("transform"), quote(name)),
    ];
    if (steps.length === 0) throw at.key.error(`The meta-operation ${quote(name)} is empty`);
    metaOperations.set(name, steps);
  }
  checkCalls(metaOperations);
  const [define, defaults] = [fields.get("define"), fields.get("file_cache_defaults")];
  const steps = [
    ...sequence(fields.get("base_transform"), '"base_transform"'),
    ...define ? readDefinitions(define, isOperation) : [],
    ...selected?.steps ?? [],
    ...sequence(fields.get("transform"), '"transform"'),
  ];

  const definitions = new Map<string, Definition>();
  for (const { operation, definition, at } of [...[...metaOperations.values()].flat(), ...steps]) {
    if (!definition && !metaOperations.has(operation) && !definitions.has(operation)) {
      definitions.set(operation, await callees.find(operation, at, metaOperations.keys()));
    }
  }
  const tagsOf = (steps: readonly Step[]) => steps.flatMap(({ tags }) => tags.map(([name]) => name));
  const tags = new Set(tagsOf(steps));
  return {
    prefix,
    steps,
    selecting,
    implicit: [...selected ? [selected.base] : [], ...setup.implicit].filter((step) => !tags.has(step.tags[0][0])),
    vocabulary: { metaOperations, definitions, pass: callees.builtIn("pass") },
    fileCache: { ...outer?.fileCache, ...defaults && readFileCache(defaults) },
    outputs: outputsOf(fields, [...tags].filter((tag) => !selected?.internal.has(tag)), [...selected?.internal ?? []]),
  };
}
