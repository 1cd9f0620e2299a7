import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject } from "../../base/objects.ts";
import { coreCount } from "../../base/runtime/platform.ts";
import type { Callees } from "../callees.ts";
import { availableOperations } from "../operations/registry.ts";
import type { ReadOptions, WrittenPipeline } from "../written_tasks.ts";
import { fillComputedTags } from "./computed_tags.ts";
import { expand } from "./node_reader.ts";
import { readSection } from "./section.ts";
import { toTasks } from "./tasks.ts";
import { DATA_KEYS, SELECTION_KEYS } from "./top_level_keys.ts";

/** Reads a file in dantro's language, given its top-level keys. */
export async function readTransform(
  root: SourcePosition,
  written: ReadonlyMap<string, SourcePosition>,
  callees: Callees,
  options: ReadOptions,
): Promise<WrittenPipeline> {
  fillComputedTags(root);
  const fields = new Map([...root.entries("")].filter(([key]) => written.has(key)));
  const bodies = Object.values(fields.get("meta_operations")?.value ?? {});
  const usesData = [...DATA_KEYS, ...SELECTION_KEYS].some((key) => fields.has(key)) ||
    bodies.some((body) => isPlainObject(body) && "select" in body) || /\b(dm|select_base)\b/.test(root.document.text);
  const data = usesData
    ? await (await import("./data_manager.ts")).readDataManager(
      fields.get("data_manager") ?? root.with({}),
      callees,
      options,
    )
    : undefined;
  const setup = { callees, operations: new Set(await availableOperations()) };
  const section = await readSection(fields, {
    ...setup,
    prefix: "",
    implicit: data?.steps ?? [],
    select: (sequence) =>
      data && import("./select.ts").then(({ readSelections }) => readSelections(fields, root, { data, sequence })),
  });
  const plots = data && fields.has("plots")
    ? await (await import("./plots.ts")).readPlots(fields, data, { ...setup, outer: section })
    : undefined;

  const onlyLoads = data && fields.has("data_manager") && section.steps.length === 0 && !plots;
  const top = onlyLoads ? { ...section, steps: [data.check], outputs: [data.check.tags[0][0]] } : section;
  const { tasks, forced } = toTasks(expand(top, plots?.sections ?? []), callees);
  const outputs = [...top.outputs, ...plots?.figures ?? []];
  if (outputs.length + forced.length === 0) {
    throw root.error(
      plots
        ? "There is no plot to draw"
        : 'There is nothing to compute. Give an entry a "tag", or "force_compute: true"',
    );
  }
  // Each thread loads the libraries for itself, so more of them than cores only cost time.
  const all = data ? await (await import("./table_reads.ts")).withTablesReadOnce(tasks, callees) : tasks;
  return { tasks: all, targets: [...outputs, ...forced], outputs, ...data && { workers: coreCount() } };
}
