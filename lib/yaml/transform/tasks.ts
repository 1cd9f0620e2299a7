import { DEFAULT_SETTINGS, withOptions } from "../../engine/graph/task_options.ts";
import type { Callees } from "../callees.ts";
import { withModuleUrl } from "../import_calls.ts";
import { graphOf, mapLeaves, ResultOf, type WrittenTask } from "../written_tasks.ts";
import type { Node } from "./node_reader.ts";
import { type FileCache, isPrivate } from "./step.ts";

/**
 * For each node, the first that is equal to it: the same operation on equal arguments, with the same salt and fallback.
 */
function firstEquals(nodes: readonly Node[]): number[] {
  const { order } = graphOf(nodes.map(({ operation, tags, at, args, kwargs, fallback, after }, index) => ({
    name: tags[0] ?? `${operation} (node ${index})`,
    at,
    args: [args, kwargs, fallback, after],
  })));
  const kinds: number[] = new Array(nodes.length);
  const kindOfKey = new Map<string, number>();
  const spell = (leaf: unknown) =>
    leaf instanceof ResultOf ? kinds[leaf.task] : `${typeof leaf} ${Object.is(leaf, -0) ? "-0" : leaf}`;
  for (const index of order) {
    const { operation, definition, args, kwargs, salt, fallback, tags } = nodes[index];
    const keywords = operation === "dict" ? kwargs : Object.entries(kwargs).sort(([a], [b]) => a < b ? -1 : 1);
    // Two constants that happen to be equal stay apart, so that each can be overruled by itself.
    const constant = operation === "define" ? tags : [];
    const key = JSON.stringify(
      mapLeaves([operation, definition.origin?.module, args, keywords, salt, fallback, constant], spell),
    );
    kinds[index] = kindOfKey.get(key) ?? kindOfKey.set(key, index).get(key)!;
  }
  const firsts = new Map<number, number>();
  return kinds.map((kind, index) => firsts.get(kind) ?? firsts.set(kind, index).get(kind)!);
}

/** Our cache reads and writes together. Where reading is ruled out, a task is not cached. */
function isCached({ read, write }: FileCache): boolean {
  return read ?? write ?? false;
}

/** A task for each distinct node, named by its tag or else its label, and one more for each further tag. */
export function toTasks(
  nodes: readonly Node[],
  callees: Callees,
): { tasks: WrittenTask[]; forced: string[] } {
  const firsts = firstEquals(nodes);
  const groups = [...Map.groupBy(nodes, (_, index) => firsts[index])];
  const places = new Map(groups.map(([first], place) => [first, place]));
  const renumber = (value: unknown) =>
    mapLeaves(value, (leaf) => leaf instanceof ResultOf ? new ResultOf(places.get(firsts[leaf.task])!) : leaf);

  const taken = new Set(nodes.flatMap(({ tags }) => tags));
  const counts = new Map<string, number>();
  const freeName = (stem: string): string => {
    for (let count = (counts.get(stem) ?? 0) + 1;; count++) {
      const name = count === 1 ? stem : `${stem}#${count}`;
      counts.set(stem, count);
      if (taken.size < taken.add(name).size) return name;
    }
  };

  const [aliases, forced]: [WrittenTask[], string[]] = [[], []];
  const tasks = groups.map(([, equals], place): WrittenTask => {
    const { operation, label, definition, at, args, kwargs, salt, fallback, after, writes } = equals[0];
    const [name = freeName(label), ...others] = equals.flatMap(({ tags }) => tags).sort((a, b) =>
      +isPrivate(a) - +isPrivate(b)
    );
    for (const name of others) {
      aliases.push({ name, at, recipe: "pass", definition: callees.builtIn("pass"), args: [new ResultOf(place)] });
    }
    if (equals.some(({ force }) => force)) forced.push(name);
    const cache = equals.some(({ fileCache }) => isCached(fileCache));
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
      after: after.map(({ task }) => places.get(firsts[task])!),
      writes,
      recipe: JSON.stringify([operation, ...salt]),
      attachments: fallback && { fallback: { value: renumber(fallback.value) } },
    };
  });
  return { tasks: [...tasks, ...aliases], forced };
}
