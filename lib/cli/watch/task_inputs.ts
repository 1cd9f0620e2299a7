import process from "node:process";
import { stampOf } from "../../base/runtime/file_stamp.ts";
import type { GrowingPlan } from "../../engine/define/growing_plan.ts";
import type { Plan } from "../../engine/define/plan.ts";
import type { PlannedTask } from "../../engine/define/planned_task.ts";
import type { Selection } from "../../engine/graph/selection.ts";
import { ITEM_PLACEHOLDER } from "../../engine/graph/task_options.ts";
import type { RunEvent } from "../../engine/schedule/events.ts";
import { forItem, itemText } from "../../engine/store/cache/item_files.ts";
import { settingsOf } from "../../engine/store/cache/key.ts";
import { FilePatterns } from "../../engine/store/file_patterns.ts";
import { scanFiles, statsOf } from "./file_scan.ts";
import type { Change } from "./round_messages.ts";

/** Files that matter to a task. */
interface Concern {
  readonly task: number;
  /** It `lists` the files of a map's items if it makes that map's list: then only their coming and going matters. */
  readonly role: "reads" | "lists" | "writes";
  readonly written: readonly string[];
  readonly patterns: FilePatterns;
  /** Their stamps as the task started, or for outputs as it ended. */
  stamps?: ReadonlyMap<string, string>;
}

const isExclusion = (pattern: string) => /^!(?!\()/.test(pattern);
const namesItem = (pattern: string) => pattern.includes(ITEM_PLACEHOLDER);

function inputsOf(planned: PlannedTask): readonly string[] {
  return planned.declaration.inputs ?? settingsOf(planned).inputs;
}

function takeStamps(concern: Concern): void {
  const { files } = scanFiles(concern.patterns);
  concern.stamps = new Map(files.entries().map(([path, stats]) => [path, stampOf(stats)]));
}

/** Whether a file is as it was when the stamps were taken. */
function isAsStamped({ role, stamps }: Concern, path: string): boolean {
  const stats = statsOf(path);
  return role === "lists" ? stamps!.has(path) === !!stats : stamps!.get(path) === (stats && stampOf(stats));
}

function covers({ role, patterns }: Concern, { path, kind }: Change): boolean {
  return role !== "writes" && (role === "reads" || kind !== "changed") && patterns.has(path);
}

/** The files that the tasks of a round read and write, and which state of them each has seen. */
export class TaskInputs {
  readonly #plan: Plan;
  readonly #concerns = new Map<number, Concern[]>();
  /** The tasks whose lists may be of whole paths, so that any file which is deleted may have been on one. */
  readonly #pathListers: number[] = [];
  readonly #started = new Set<number>();
  /** The ends of the items that another map follows, whose results are that one's items. */
  readonly #itemEnds = new Map<number, RunEvent & { type: "taskDone" }>();
  readonly #pending: Promise<unknown>[] = [];

  private constructor(plan: Plan) {
    this.#plan = plan;
  }

  /** Those of the selected tasks. The items of maps join as they are heard of. */
  static async of(plan: Plan, selection: Selection): Promise<TaskInputs> {
    const inputs = new TaskInputs(plan);
    for (const [task, planned] of plan.tasks.entries()) {
      if (!selection[task]) continue;
      const { map, fallbacks } = planned;
      for (const call of [map?.item ?? planned, ...fallbacks, ...map?.item.fallbacks ?? []]) {
        await inputs.#add(task, "reads", inputsOf(call).filter((pattern) => !namesItem(pattern)));
        await inputs.#add(task, "writes", settingsOf(call).outputs.filter((pattern) => !namesItem(pattern)));
      }
      if (!map || map.source !== undefined) continue;
      // With the item first it would be any file at all.
      const globs = inputsOf(map.item).filter((pattern) =>
        isExclusion(pattern) || pattern.indexOf(ITEM_PLACEHOLDER) > 0
      )
        .map((pattern) => pattern.replaceAll(ITEM_PLACEHOLDER, "*"));
      const makers = map.list ? [plan.byDeclaration.get(map.list)!.index] : map.listOnly;
      for (const maker of [...makers].filter((maker) => selection[maker])) {
        await inputs.#add(maker, "lists", globs);
        if (plan.dag.settings[task].cache && globs.every(isExclusion)) inputs.#pathListers.push(maker);
      }
    }
    return inputs;
  }

  async #add(task: number, role: Concern["role"], written: readonly string[]): Promise<void> {
    if (written.every(isExclusion)) return;
    const concern = { task, role, written, patterns: await FilePatterns.of(process.cwd(), written) };
    this.#concerns.set(task, [...this.#concerns.get(task) ?? [], concern]);
  }

  get #all(): Concern[] {
    return [...this.#concerns.values()].flat();
  }

  /** The patterns to watch. */
  async patterns(): Promise<(readonly string[])[]> {
    await Promise.all(this.#pending.splice(0));
    const read = this.#all.filter(({ role }) => role !== "writes");
    return [...new Map(read.map(({ written }) => [JSON.stringify(written), written])).values()];
  }

  /** The tasks of the plan that changes outdate, but for those whose cache tells that by itself. */
  outdatedBy(changes: readonly Change[]): number[] {
    const isCached = ({ task, role }: Concern) => role === "reads" && this.#plan.dag.settings[task].cache;
    return this.#all.filter((concern) => !isCached(concern) && changes.some((change) => covers(concern, change)))
      .map(({ task }) => task).concat(changes.some(({ kind }) => kind === "was deleted") ? this.#pathListers : []);
  }

  /** Follows the run of `graph`. */
  hear(graph: GrowingPlan, event: RunEvent): void {
    if (event.type !== "taskStart" && event.type !== "taskDone") return;
    const task = graph.find(event.name)!;
    const [group, isStart] = [graph.groupOf(task), event.type === "taskStart"];
    const stamp = () => {
      for (const concern of this.#concerns.get(task) ?? []) {
        if (isStart !== (concern.role === "writes") && this.#started.has(task)) takeStamps(concern);
      }
    };
    const isNew = group?.role === "items" && !this.#started.has(task);
    if (isStart) this.#started.add(task);
    if (isNew && graph.settings[task].cache) this.#pending.push(this.#addItem(graph, task).then(stamp));
    else stamp();
    if (event.type !== "taskDone" || group?.role !== "items") return;
    const isFollowed = (child: number) => graph.tasks[child].map?.source === group.owner && graph.settings[child].cache;
    if (this.#plan.dag.children.of(group.owner).some(isFollowed)) this.#itemEnds.set(task, event);
  }

  async #addItem(graph: GrowingPlan, task: number): Promise<void> {
    const [planned, source] = [graph.tasks[task], graph.sourceOf(task)];
    const resultOf = () => source === undefined ? graph.valueOf(task) : this.#itemEnds.get(source)?.result;
    // An item that is no fit name fails by itself.
    const own = await forItem(process.cwd(), planned, itemText(graph, { task, planned, resultOf })!).catch(() => {});
    if (!own) return;
    const shared = inputsOf(planned).filter((pattern) => !isExclusion(pattern));
    await this.#add(task, "reads", inputsOf(own).filter((pattern) => !shared.includes(pattern)));
    await this.#add(task, "writes", settingsOf(own).outputs);
  }

  /** The tasks that have a file among their outputs, and may be the last to have written it. */
  writersOf(path: string): number[] {
    return this.#all.filter((concern) =>
      concern.role === "writes" && this.#started.has(concern.task) && concern.patterns.has(path) &&
      (!concern.stamps || isAsStamped(concern, path))
    ).map(({ task }) => task);
  }

  /** Whether a task that rewrites its inputs in place, as a formatter does, has not seen a file as it is now. */
  isUnseenInPlace(change: Change): boolean {
    const writesTo = ({ task, written }: Concern) =>
      this.#concerns.get(task)!.some((other) =>
        other.role === "writes" && other.written.some((own) => written.includes(own) && !isExclusion(own))
      );
    return this.#all.some((concern) =>
      concern.role === "reads" && concern.stamps && covers(concern, change) && writesTo(concern) &&
      !isAsStamped(concern, change.path)
    );
  }

  /** The tasks that a change comes too late for: those that had started before it, or are `reused`. */
  missedBy(change: Change, reused: (task: number) => boolean): number[] {
    return this.#all.filter((concern) =>
      covers(concern, change) && (concern.stamps ? !isAsStamped(concern, change.path) : reused(concern.task))
    ).map(({ task }) => task);
  }
}
