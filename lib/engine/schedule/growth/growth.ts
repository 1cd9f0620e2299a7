import { quote } from "../../../base/wording.ts";
import { traceOf } from "../../define/declaration.ts";
import type { Group } from "../../define/growing_plan.ts";
import type { Outcome } from "../../execute/executor.ts";
import { runningServices, type ServiceResult } from "../../execute/shell/running_services.ts";
import {
  describeThrown,
  located,
  SERVICE_ERROR,
  type TaskError,
  taskError,
  TIMEOUT,
} from "../../execute/task_error.ts";
import { ownOf } from "../../values/value.ts";
import type { ScheduleParts } from "../batcher.ts";
import type { DispatchedAttempt } from "../dispatcher.ts";
import type { ScheduleSetup } from "../schedule_setup.ts";
import type { TaskReport } from "../summary.ts";
import { Fixtures } from "./fixtures.ts";
import { ItemWindows } from "./item_windows.ts";
import { addItems, mapReport } from "./maps.ts";

/** Adds tasks to a schedule: the items of a map when its turn has come, and teardowns when they fall due. */
export class Growth {
  readonly fixtures: Fixtures;
  readonly windows: ItemWindows;
  readonly #setup: ScheduleSetup;
  readonly #parts: ScheduleParts;
  readonly #onOutage: (error: TaskError) => void;
  /** When each map added its items. */
  readonly #mapStarts = new Map<number, number>();
  /** How many tasks the run has, once it has grown. */
  #total: number | undefined;

  /** `onOutage` is called when a service has ended early, with the error of the tasks that needed it. */
  constructor(setup: ScheduleSetup, parts: ScheduleParts, onOutage: (error: TaskError) => void) {
    this.#setup = setup;
    this.#parts = parts;
    this.#onOutage = onOutage;
    this.windows = new ItemWindows(setup, parts.frontier.released);
    this.fixtures = new Fixtures(setup.graph, (teardowns) => this.#takeIn(setup.graph.add(teardowns)));
  }

  /** Makes new tasks part of the run. At most `most` of them are released now. */
  #takeIn(group: Group, most?: number): Group {
    const { graph: { names }, emit, selection } = this.#setup;
    const { role, owner, first, end, source } = group;
    this.#total = (this.#total ?? selection.reduce((sum, selected) => sum + selected, 0)) + end - first;
    this.#parts.admission.added(group);
    this.#parts.frontier.added(group, most);
    const added = { role, owner: names[owner], names: names.slice(first, end), total: this.#total };
    emit({ type: "tasksAdded", ...added, ...source && { source: names[source.owner] } });
    return group;
  }

  /** Adds the items of a map. Returns its error if it has no list. */
  openMap(map: number): TaskError | undefined {
    const { graph, emit, runStore } = this.#setup;
    const { results, progress } = this.#parts;
    if (!runStore.resumed?.has(map)) emit({ type: "taskStart", name: graph.names[map] });
    progress.update(map, { announced: true });
    let items: Group;
    try {
      items = addItems(graph, results, map);
    } catch (thrown) {
      return located(describeThrown(thrown), traceOf(graph.tasks[map].declaration));
    }
    this.#mapStarts.set(map, Date.now());
    results.added(items);
    this.#takeIn(items, this.windows.open(items));
  }

  /** The report of a map whose items have all finished, and its result if it has passed. */
  closeMap(map: number, reports: readonly (TaskReport | undefined)[]): { report: TaskReport; list?: unknown } {
    const { graph, runStore } = this.#setup;
    const startedAt = this.#mapStarts.get(map)!;
    const ending = { ...mapReport(graph, graph.itemsOf(map)!, reports), attempts: 0 };
    const report = { ...ending, startedAt, durationMs: Date.now() - startedAt };
    if (ending.status !== "passed") return { report };
    const list = this.#parts.results.gathered(map);
    this.fixtures.owe(map, list);
    return { report: runStore.resumed?.has(map) ? { ...ending, durationMs: 0, reused: "resume" } : report, list };
  }

  /** Notes how an attempt of a fixture has ended. A service `mayStay` up unless the run has been stopped. */
  fixtureEnded(
    { task, name, planned, returned, stopping, startedAt }: DispatchedAttempt,
    outcome: Outcome,
    mayStay: boolean,
  ): void {
    const { isService } = planned.declaration;
    if (returned) this.fixtures.owe(task, outcome.status === "passed" ? outcome.value : returned.value);
    if (returned && isService) this.#watchService(task, returned.value, mayStay);
    else if (mayStay && outcome.status === "passed" && this.#setup.held.has(task)) this.fixtures.hold(task);
    if (returned || isService || outcome.status !== "failed") return;
    const isStranded = outcome.error.name === "TransferError" && outcome.error.message.startsWith("result");
    const wasCutShort = outcome.error.name === TIMEOUT || (outcome.error === stopping && startedAt !== undefined);
    if (!isStranded && !wasCutShort) return;
    const why = isStranded
      ? `its result cannot leave its thread. Give it on: "main"`
      : "it was stopped before it returned";
    this.#setup.emit({
      type: "warning",
      message: `What ${quote(name)} may have set up gets no teardown, since ${why}`,
    });
  }

  #watchService(service: number, result: unknown, mayStay: boolean): void {
    const { plan: { dag }, held, emit } = this.#setup;
    const name = quote(dag.names[service]);
    const tell = (message: string) => emit({ type: "notice", message: `Service ${name} ${message}`, detail: false });
    if (mayStay && held.has(service)) {
      this.fixtures.hold(service);
      tell("is ready, and stays up until Ctrl-C");
    } else if (mayStay && dag.children.degree(service) === 0) {
      tell("ends at once, since no task comes after it. To keep it up, ask for it by name");
    }
    void runningServices.get((ownOf(result) as ServiceResult).pid)!.earlyEnd.then((how) => {
      const error = taskError(SERVICE_ERROR, `The service ${name} ${how}`);
      const { outages } = this.#parts;
      emit({ type: "warning", message: error.message });
      outages.begin(service, error);
      this.fixtures.letGo([service, ...held.values().filter((other) => outages.errorOf(other))]);
      this.#onOutage(error);
    });
  }

  /** Notes that the scheduler is done with a task, whether it ran or not. */
  finished(task: number): void {
    this.windows.finished(task);
    this.fixtures.finished(task);
  }
}
