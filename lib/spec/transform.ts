import type { Definition } from "../define/definition.ts";
import { checkString } from "../graph/checks.ts";
import { isPlainObject } from "../graph/record.ts";
import { DEFAULT_SETTINGS, withOptions } from "../graph/task_options.ts";
import { didYouMean, printable, quote } from "../graph/wording.ts";
import { availableOperations } from "../operations/registry.ts";
import type { Callees } from "./callees.ts";
import { withModuleUrl } from "./import_calls.ts";
import type { Spot } from "../files/spot.ts";
import { expand, type Node, type Vocabulary } from "./transform_nodes.ts";
import { type FileCache, readDefinitions, readFileCache, readStep, type Step } from "./transform_step.ts";
import { graphOf, mapLeaves, ResultOf, type WrittenPipeline, type WrittenTask } from "./written_tasks.ts";

/** The top-level keys of the transformation language. */
export const TRANSFORM_KEYS: readonly string[] = [
  "define",
  "transform",
  "meta_operations",
  "compute_only",
  "exclude_from_all",
  "file_cache_defaults",
];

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

async function readSteps(top: ReadonlyMap<string, Spot>, callees: Callees): Promise<[Step[], Vocabulary]> {
  const bodies = top.get("meta_operations")?.entries('"meta_operations"') ?? new Map<string, Spot>();
  const operations = new Set(await availableOperations());
  const isOperation = (name: string) => bodies.has(name) || operations.has(name);
  const sequence = (at: Spot | undefined, label: string) =>
    at?.items(label).map((item) => readStep(item, isOperation)) ?? [];

  const metaOperations = new Map([...bodies].map(([name, at]) => {
    const steps = sequence(
      isPlainObject(at.value) ? at.fields(quote(name), ["transform"]).get("transform") : at,
      quote(name),
    );
    if (steps.length === 0) throw at.key.error(`The meta-operation ${quote(name)} is empty`);
    return [name, steps];
  }));
  checkCalls(metaOperations);
  const define = top.get("define");
  const steps = [
    ...define ? readDefinitions(define, isOperation) : [],
    ...sequence(top.get("transform"), '"transform"'),
  ];

  const definitions = new Map<string, Definition>();
  for (const { operation, at } of [...[...metaOperations.values()].flat(), ...steps]) {
    if (!bodies.has(operation) && !definitions.has(operation)) {
      definitions.set(operation, await callees.find(operation, at, bodies.keys()));
    }
  }
  return [steps, { metaOperations, definitions, pass: callees.builtIn("pass") }];
}

/** For each node, the first that is equal to it: the same operation on equal arguments, with the same salt and fallback. */
function firstEquals(nodes: readonly Node[]): number[] {
  const { order } = graphOf(nodes.map(({ operation, tags, at, args, kwargs, fallback }, index) => ({
    name: tags[0] ?? `${operation} (node ${index})`,
    at,
    args: [args, kwargs, fallback],
  })));
  const kinds: number[] = new Array(nodes.length);
  const kindOfKey = new Map<string, number>();
  const spell = (leaf: unknown) =>
    leaf instanceof ResultOf ? kinds[leaf.task] : `${typeof leaf} ${Object.is(leaf, -0) ? "-0" : leaf}`;
  for (const index of order) {
    const { operation, args, kwargs, salt, fallback, tags } = nodes[index];
    const keywords = operation === "dict" ? kwargs : Object.entries(kwargs).sort(([a], [b]) => a < b ? -1 : 1);
    // Two constants that happen to be equal stay apart, so that each can be overruled by itself.
    const constant = operation === "define" ? tags : [];
    const key = JSON.stringify(mapLeaves([operation, args, keywords, salt, fallback, constant], spell));
    kinds[index] = kindOfKey.get(key) ?? kindOfKey.set(key, index).get(key)!;
  }
  const firsts = new Map<number, number>();
  return kinds.map((kind, index) => firsts.get(kind) ?? firsts.set(kind, index).get(kind)!);
}

const isPrivate = (tag: string) => /^[._]/.test(tag);

/** Our cache reads and writes together. Where reading is ruled out, a task is not cached. */
function isCached({ read, write }: FileCache): boolean {
  return read ?? write ?? false;
}

/** A task for each distinct node, named by its tag or else its operation, and one more for each further tag. */
function toTasks(
  nodes: readonly Node[],
  defaults: FileCache,
  callees: Callees,
): { tasks: WrittenTask[]; forced: string[] } {
  const firsts = firstEquals(nodes);
  const groups = [...Map.groupBy(nodes, (_, index) => firsts[index])];
  const places = new Map(groups.map(([first], place) => [first, place]));
  const renumber = (value: unknown) =>
    mapLeaves(value, (leaf) => leaf instanceof ResultOf ? new ResultOf(places.get(firsts[leaf.task])!) : leaf);

  const taken = new Set(nodes.flatMap(({ tags }) => tags));
  const counts = new Map<string, number>();
  const freeName = (operation: string): string => {
    const stem = operation.replace(/^.+#/, "");
    for (let count = (counts.get(stem) ?? 0) + 1;; count++) {
      const name = count === 1 ? stem : `${stem}#${count}`;
      counts.set(stem, count);
      if (taken.size < taken.add(name).size) return name;
    }
  };

  const [aliases, forced]: [WrittenTask[], string[]] = [[], []];
  const tasks = groups.map(([, equals], place): WrittenTask => {
    const { operation, definition, at, args, kwargs, salt, fallback } = equals[0];
    const [name = freeName(operation), ...others] = equals.flatMap(({ tags }) => tags).sort((a, b) =>
      +isPrivate(a) - +isPrivate(b)
    );
    for (const name of others) {
      aliases.push({ name, at, recipe: "pass", definition: callees.builtIn("pass"), args: [new ResultOf(place)] });
    }
    if (equals.some(({ force }) => force)) forced.push(name);
    const cache = equals.some(({ fileCache }) => isCached({ ...defaults, ...fileCache }));
    return {
      name,
      at,
      definition,
      args: withModuleUrl(
        definition,
        renumber(Object.keys(kwargs).length > 0 ? [...args, kwargs] : args) as unknown[],
        callees,
      ),
      settings: cache ? withOptions(DEFAULT_SETTINGS, { cache }) : undefined,
      recipe: JSON.stringify([operation, ...salt]),
      attachments: fallback && { fallback: { value: renumber(fallback.value) } },
    };
  });
  return { tasks: [...tasks, ...aliases], forced };
}

/** Reads a file in dantro's transformation language, given its top-level keys. */
export async function readTransform(
  root: Spot,
  top: ReadonlyMap<string, Spot>,
  callees: Callees,
): Promise<WrittenPipeline> {
  const nodes = expand(...await readSteps(top, callees));
  const defaults = top.get("file_cache_defaults");
  const { tasks, forced } = toTasks(nodes, defaults ? readFileCache(defaults) : {}, callees);

  const tags = new Set(nodes.flatMap(({ tags }) => tags));
  const listed = (key: string) =>
    top.get(key)?.oneOrMore().map((at) => {
      const tag = at.check(checkString, `Each of ${quote(key)}`);
      if (!tags.has(tag)) throw at.error(`There is no tag ${quote(tag)}${didYouMean(tag, tags)}`);
      return tag;
    });
  const excluded = new Set(listed("exclude_from_all"));
  const outputs = (top.get("compute_only")?.value !== "all" && listed("compute_only")) ||
    [...tags].filter((tag) => !isPrivate(tag) && !excluded.has(tag));
  if (outputs.length + forced.length === 0) {
    throw root.error('There is nothing to compute. Give an entry a "tag", or "force_compute: true"');
  }
  return { tasks, targets: [...outputs, ...forced], outputs };
}
