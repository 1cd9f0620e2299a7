import { Dag } from "../graph/dag.ts";
import type { TaskSettings } from "../graph/task_options.ts";
import { type Declaration, SLOT } from "./declaration.ts";
import { indexIn, type Plan } from "./plan.ts";
import { allFallbacksOf, argumentsOf, type PlannedTask } from "./planned_task.ts";

/** Tasks that join a run together, and call the same: the items of a map, or the teardowns of a fixture. */
export interface Addition {
  readonly role: "items" | "teardown";
  /** The map or the fixture, which is a task of the Dag. */
  readonly owner: number;
  readonly planned: PlannedTask;
  /** One that is taken already gets a number. */
  readonly names: readonly string[];
  /** What fills each one's slot. */
  readonly values?: readonly unknown[];
  /** In place of `values`: the items whose results do. */
  readonly source?: Group;
  /** For a list that is written out with tasks in it: those in each item. */
  readonly parents?: readonly (readonly number[])[];
}

/** An {@link Addition} that has been made. Its tasks have the indexes from `first` up to, but not including, `end`. */
export interface Group extends Omit<Addition, "names"> {
  readonly first: number;
  readonly end: number;
  /** The groups that follow it item by item. */
  readonly readers: Group[];
}

/**
 * The tasks of one run. Those of the plan keep their indexes, and those that are added count on from there. The Dag
 * itself never changes, so a plan serves any number of runs.
 */
export class GrowingPlan {
  readonly plan: Plan;
  readonly names: string[];
  readonly settings: TaskSettings[];
  /** The tasks of a group share theirs. */
  readonly tasks: PlannedTask[];
  readonly groups: Group[] = [];
  readonly #fixedSize: number;
  /** The group of each added task, from the first on. */
  readonly #groupByTask: Group[] = [];
  readonly #itemsByMap = new Map<number, Group>();
  readonly #indexes = new Map<string, number>();
  /** The last number that each repeated name was given. */
  readonly #numbers = new Map<string, number>();
  readonly #sharedParents = new Map<number, number[]>();

  constructor(plan: Plan) {
    this.plan = plan;
    this.names = plan.dag.names.slice();
    this.settings = plan.dag.settings.slice();
    this.tasks = plan.tasks.slice();
    this.#fixedSize = plan.dag.size;
  }

  /** The number of tasks so far. */
  get size(): number {
    return this.names.length;
  }

  /** The index of the task called `name`, if there is one. */
  find(name: string): number | undefined {
    return this.plan.dag.find(name) ?? this.#indexes.get(name);
  }

  #freeName(wanted: string): string {
    let name = wanted;
    while (this.find(name) !== undefined) {
      this.#numbers.set(wanted, (this.#numbers.get(wanted) ?? 1) + 1);
      name = `${wanted}#${this.#numbers.get(wanted)}`;
    }
    return name;
  }

  /** Adds tasks. */
  add({ names, ...addition }: Addition): Group {
    const group = { ...addition, first: this.size, end: this.size + names.length, readers: [] };
    for (const wanted of names) {
      const name = this.#freeName(wanted);
      this.#indexes.set(name, this.names.push(name) - 1);
      this.settings.push(group.planned.declaration.settings);
      this.tasks.push(group.planned);
      this.#groupByTask.push(group);
    }
    group.source?.readers.push(group);
    if (group.role === "items") this.#itemsByMap.set(group.owner, group);
    this.groups.push(group);
    return group;
  }

  /** Adds the items of a map that follows `source`. They have the labels of its items. */
  addReader(map: number, source: Group): Group {
    const [own, { length }] = [this.names[map], this.names[source.owner]];
    const names = this.names.slice(source.first, source.end).map((name) => own + name.slice(length));
    return this.add({ role: "items", owner: map, planned: this.tasks[map].map!.item, names, source });
  }

  /** Undefined for a task of the Dag. */
  groupOf(task: number): Group | undefined {
    return task < this.#fixedSize ? undefined : this.#groupByTask[task - this.#fixedSize];
  }

  /** The task of the Dag that a task is, or was added for. */
  nodeOf(task: number): number {
    return this.groupOf(task)?.owner ?? task;
  }

  /** The items of a map, once they have been added. */
  itemsOf(map: number): Group | undefined {
    return this.#itemsByMap.size > 0 ? this.#itemsByMap.get(map) : undefined;
  }

  /** The item whose result an item takes, if its map follows another. */
  sourceOf(task: number): number | undefined {
    const group = this.groupOf(task);
    return group?.source && group.source.first + task - group.first;
  }

  /** What fills the slot of an added task that has no source. */
  valueOf(task: number): unknown {
    const group = this.groupOf(task)!;
    return group.values?.[task - group.first];
  }

  /** The task whose result stands for `input` among the arguments of `task`. Undefined for a slot with a value. */
  inputOf(task: number, input: Declaration): number | undefined {
    return input === SLOT["~tdrun"] ? this.sourceOf(task) : this.plan.byDeclaration.get(input)!.index;
  }

  /**
   * The tasks whose results a task or its fallbacks may take, once for each use. A map stands for its items here, so
   * an item has only its source, and a map does not have the map that it follows.
   */
  inputsOf(task: number): number[] {
    if (task >= this.#fixedSize) return this.groupOf(task)!.source ? [this.sourceOf(task)!] : [];
    const { plan } = this;
    const planned = this.tasks[task];
    let inputs = argumentsOf(planned).concat(planned.conditions ?? []);
    for (const fallback of allFallbacksOf(planned)) {
      inputs = inputs.concat(
        plan.byDeclaration.has(fallback.declaration) ? fallback.declaration : argumentsOf(fallback),
      );
    }
    const indexes = inputs.map((input) => indexIn(plan, input));
    return planned.map?.source === undefined ? indexes : indexes.filter((input) => input !== planned.map!.source);
  }

  /** The tasks that one runs after. A map also comes after its items. */
  parentsOf(task: number): number[] {
    const group = this.groupOf(task);
    if (group?.role === "teardown") return [group.owner];
    if (group) {
      const { list } = this.tasks[group.owner].map!;
      const own = group.source ? [this.sourceOf(task)!] : list ? [indexIn(this.plan, list)] : [];
      return this.#parentsOfAllItems(group.owner).concat(own, group.parents?.[task - group.first] ?? []);
    }
    const parents = this.plan.dag.parents.of(task);
    const { first = 0, end = 0 } = this.itemsOf(task) ?? {};
    for (let item = first; item < end; item++) parents.push(item);
    return parents;
  }

  #parentsOfAllItems(map: number): number[] {
    const { listOnly } = this.tasks[map].map!;
    if (!this.#sharedParents.has(map)) {
      this.#sharedParents.set(map, this.plan.dag.parents.of(map).filter((parent) => !listOnly.has(parent)));
    }
    return this.#sharedParents.get(map)!;
  }

  /**
   * The tasks that may change what a task does. Those are its parents, except that an item has all that counts of its
   * list in its argument, so it looks past the task that gave that, unless the task names files that it writes.
   */
  causesOf(task: number): number[] {
    const group = this.groupOf(task);
    const map = group?.role === "items" && !group.source ? this.tasks[group.owner].map : undefined;
    const list = map?.list && indexIn(this.plan, map.list);
    if (list === undefined || !map!.listOnly.has(list) || this.tasks[list].map) return this.parentsOf(task);
    const { cache } = this.settings[list];
    if (cache && cache.outputs.length > 0) return this.parentsOf(task);
    return this.#parentsOfAllItems(group!.owner).concat(this.plan.dag.parents.of(list));
  }

  /** All tasks so far as a Dag, in which each comes after its {@link causesOf}. */
  toDag(): Dag {
    if (this.groups.length === 0) return this.plan.dag;
    const { traits } = this.plan.dag;
    return new Dag(
      this.names.map((name, task) => (
        { name, after: this.causesOf(task), settings: this.settings[task], traits: traits.get(task) }
      )),
    );
  }

  /** Every index in order of declaration, with items before their map and teardowns after their fixture. */
  declarationOrder(): number[] {
    const order: number[] = [];
    const teardowns = Map.groupBy(this.groups.filter(({ role }) => role === "teardown"), ({ owner }) => owner);
    const add = ({ first, end }: Group) => {
      for (let task = first; task < end; task++) order.push(task);
    };
    for (let task = 0; task < this.#fixedSize; task++) {
      if (this.itemsOf(task)) add(this.itemsOf(task)!);
      order.push(task);
      teardowns.get(task)?.forEach(add);
    }
    return order;
  }
}
