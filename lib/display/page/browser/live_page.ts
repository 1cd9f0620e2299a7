import { duration, type TaskView } from "../../run_view.ts";
import type { Action, RunEntry, Setup } from "../../server/page_messages.ts";
import type { Drawing } from "../drawing.ts";
import { ask } from "./ask.ts";
import { button, h, renderOnce, replace, sign } from "./elements.ts";
import { runForm } from "./run_form.ts";
import type { RunPage } from "./run_page.ts";
import { moment } from "./top_bar.ts";

const POLL_MS = 200;

/** A cancelled run has this long for its grace and its clean-up, before the button offers to kill it. */
const KILL_AFTER_MS = 3000;

/** The controls of `tdrun ui`, which feed the page with the run that is chosen. */
class Controls {
  readonly element: HTMLElement;
  readonly #page: RunPage;
  readonly #form: ReturnType<typeof runForm>;
  readonly #error = h("pre", { class: "failure", role: "alert", hidden: true });
  readonly #runs = h("section", { id: "runs" });
  readonly #run = button("Run", () => this.#start("run"));
  readonly #resume = button("Resume", () => this.#start("resume"));
  readonly #cancel = button("Cancel", () => this.#stop());
  /** Counts what the reader has chosen to see. Only the latest choice is followed. */
  #choice = 0;
  #shown: number | undefined;
  #cancelledAt: number | undefined;

  constructor(page: RunPage, setup: Setup) {
    this.#page = page;
    this.#form = runForm(setup, () => this.#start("open"), this.#fail);
    this.#run.className = "primary";
    page.offer((name) => {
      const { targets } = this.#form;
      const run = () => {
        if (this.#run.disabled) return this.#fail(new Error("A run is under way. Cancel it, or wait for its end"));
        targets.picked = [name];
        this.#start("run");
      };
      return h(
        "p",
        { class: "actions" },
        button("Run up to here", run),
        button("Add to targets", () => targets.add(name)),
      );
    });
    const actions = h("div", { class: "three" }, this.#run, this.#resume, this.#cancel);
    const heading = h("h2", {}, "tdrun", h("small", {}, setup.folder));
    this.element = h("nav", {}, heading, this.#form.element, actions, this.#error, this.#runs);
  }

  readonly #fail = (error: Error | undefined): void => {
    this.#error.hidden = !error;
    this.#error.textContent = error?.message ?? "";
  };

  /** Shows the run that is under way, or else the graph of the chosen file. */
  async begin(): Promise<void> {
    const active = await this.#list();
    if (!this.#form.read().file) {
      this.#fail(
        new Error("This folder has no pipeline file, and no module that imports tdrun. Write one, and reload"),
      );
    } else await (active === undefined ? this.#start("open") : this.#follow(active));
  }

  #start(action: Action): Promise<void> {
    // At once, or a double click would ask twice.
    if (action !== "open") this.#run.disabled = this.#resume.disabled = true;
    return this.#follow(ask("start", { action, form: this.#form.read() }).then(({ id }) => id));
  }

  #stop(): void {
    this.#cancelledAt ??= Date.now();
    ask("cancel", { kill: this.#cancel.textContent === "Kill" }).catch(this.#fail);
  }

  /** Keeps the page and the list up to date, until nothing runs any more or the reader chooses something else. */
  async #follow(chosen: number | Promise<number>): Promise<void> {
    const choice = ++this.#choice;
    const tasks: TaskView[] = [];
    let drawing: Drawing | undefined;
    this.#fail(undefined);
    try {
      const id = await chosen;
      for (let since = 0, live = true; choice === this.#choice;) {
        const changes = await ask("changes", { id, since });
        if (choice !== this.#choice) return;
        this.#shown = id;
        for (const [index, task] of changes.tasks) tasks[index] = task;
        drawing ??= changes.drawing;
        if (changes.allTasks) this.#form.targets.suggest(changes.allTasks);
        const before = performance.now();
        if (changes.head && live) this.#page.show({ view: { ...changes.head, tasks }, drawing: drawing! });
        // A large run is drawn less often, so that the page stays quick to answer.
        const pause = Math.max(POLL_MS, 2 * (performance.now() - before));
        if (changes.error) this.#fail(new Error(changes.error));
        if (changes.error && !changes.head) this.#page.element.hidden = true;
        [since, live] = [changes.version, changes.active];
        if (await this.#list() === undefined && !live) return;
        await new Promise((resolve) => setTimeout(resolve, pause));
      }
    } catch (error) {
      if (choice !== this.#choice) return;
      this.#fail(error as Error);
      await this.#list().catch(() => {});
    }
  }

  /** Refreshes the list of runs and the buttons. Returns the run that is under way. */
  async #list(): Promise<number | undefined> {
    const { entries, active } = await ask("runs", { file: this.#form.read().file });
    this.#run.disabled = active !== undefined;
    this.#resume.disabled = active !== undefined || entries.length === 0;
    this.#cancel.disabled = active === undefined;
    if (active === undefined) this.#cancelledAt = undefined;
    this.#cancel.textContent = Date.now() - (this.#cancelledAt ?? Infinity) > KILL_AFTER_MS ? "Kill" : "Cancel";
    const key = entries.map(({ id, durationMs }) => [id, durationMs]);
    renderOnce(this.#runs, [key, this.#shown], () => [
      entries.length > 0 && h("h3", {}, "Runs"),
      ...entries.map((entry) => this.#row(entry)),
    ]);
    return active;
  }

  #row({ id, startedAt, durationMs, counts }: RunEntry): HTMLElement {
    const ended = counts.failed > 0 ? "failed" : counts.cancelled > 0 ? "cancelled" : "passed";
    const row = button(undefined, () => this.#follow(id));
    row.className = id === this.#shown ? "row selected" : "row";
    const time = h("small", {}, durationMs !== undefined && duration(durationMs));
    return replace(row, [sign(durationMs === undefined ? "running" : ended), h("span", {}, moment(startedAt)), time]);
  }
}

/** Puts the controls beside the page. */
export async function startLivePage(page: RunPage): Promise<void> {
  const controls = new Controls(page, await ask("setup", {}));
  document.body.prepend(controls.element);
  await controls.begin();
}
