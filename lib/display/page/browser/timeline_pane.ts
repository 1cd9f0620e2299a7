import { duration } from "../../run_view.ts";
import { type Lane, percent } from "../../timeline.ts";
import { barsOf, type Stretch } from "./bars.ts";
import { button, h, replace, sign, taskOf } from "./elements.ts";
import { labelOf, marksOf, type Scene } from "./scene.ts";

/** The width of a lane's name, which the style sheet takes from here. */
const HEADING_PX = 132;
const TICK_PX = 110;
/** A narrower bar has no room for its name. */
const LABEL_PX = 80;
const MOST_ZOOM = 512;
/** Past this many attempts the short ones of items share bars, so that a screen has no more than about this many. */
const MOST_BARS = 2000;
const NARROWEST_PX = 4;

/** The round step that is at least `least`. */
function roundStep(least: number): number {
  const clock = [1, 2, 5, 10, 15, 30].flatMap((count) => [1000, 60_000, 3_600_000].map((unit) => count * unit));
  const power = 10 ** Math.floor(Math.log10(least));
  const steps = least > 1000 ? clock : [1, 2, 5, 10].map((digit) => digit * power);
  return Math.min(...steps.filter((step) => step >= least), 10 * least);
}

/** What each worker did when. */
export class TimelinePane {
  readonly element: HTMLElement;
  readonly #scroller = h("div", { class: "scroller" });
  readonly #sheet = h("div", { class: "sheet" });
  #scene: Scene | undefined;
  #zoom = 1;
  /** The room that it was last drawn for. */
  #drawnIn = 0;
  /** How far it was scrolled then. Items are drawn only within a screen of that. */
  #drawnAt = 0;

  constructor(select: (task: number) => void) {
    const heading = h(
      "div",
      { class: "heading" },
      h("h2", {}, "Timeline"),
      h("span", { class: "legend" }, h("i"), "critical path"),
      button("−", () => this.#zoomBy(1 / 2), "Zoom out of the timeline"),
      button("+", () => this.#zoomBy(2), "Zoom into the timeline"),
      button("Fit", () => this.#zoomBy(0), "Fit the timeline"),
    );
    this.#scroller.append(this.#sheet);
    this.element = h("section", { id: "timeline", style: `--heading: ${HEADING_PX}px` }, heading, this.#scroller);
    // On the press, because a live run may have drawn another bar by the release.
    this.#sheet.addEventListener("pointerdown", (event) => taskOf(event) !== undefined && select(taskOf(event)!));
    this.#scroller.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.#zoomBy(
        Math.exp(-event.deltaY / 150),
        event.clientX - this.#scroller.getBoundingClientRect().left - HEADING_PX,
      );
    }, { passive: false });
    this.#scroller.addEventListener("scroll", () => this.#followScroll());
    new ResizeObserver(() => this.#scene && this.#drawnIn !== this.#room && this.render(this.#scene)).observe(
      this.#scroller,
    );
  }

  get #room(): number {
    return Math.max(100, this.#scroller.clientWidth - HEADING_PX - 16);
  }

  #followScroll(): void {
    if (Math.abs(this.#scroller.scrollLeft - this.#drawnAt) > this.#room / 2) this.render(this.#scene!);
  }

  #zoomBy(factor: number, around = this.#room / 2): void {
    const before = this.#zoom;
    const at = this.#scroller.scrollLeft + around;
    this.#zoom = Math.min(Math.max(before * factor, 1), MOST_ZOOM);
    const left = Math.max(0, Math.min(at * this.#zoom / before - around, this.#room * (this.#zoom - 1)));
    this.render(this.#scene!, left);
    this.#scroller.scrollLeft = left;
  }

  /** Draws the scene, for when it is scrolled to `left`. */
  render(scene: Scene, left: number = this.#scroller.scrollLeft): void {
    this.#scene = scene;
    this.element.hidden = scene.view.startedAt === undefined;
    if (this.element.hidden) return;
    const room = this.#drawnIn = this.#room;
    this.#drawnAt = left;
    const width = room * this.#zoom;
    const scale = width / Math.max(scene.elapsedMs, 1);
    const isCrowded = scene.lanes.reduce((sum, { spans }) => sum + spans.length, 0) > MOST_BARS;
    const grain = isCrowded ? Math.max(NARROWEST_PX, room * scene.lanes.length / MOST_BARS) / scale : 0;
    const stretch = { from: (left - room) / scale, to: (left + 2 * room) / scale, grain, pixel: 1 / scale };
    const step = roundStep(TICK_PX / scale);
    const ticks = Array.from({ length: Math.ceil((width - 50) / scale / step) }, (_, count) => {
      const at = count * step;
      const text = step >= 1000
        ? duration(at).replace(".00", "")
        : `${+(step < 100 ? at : at / 1000).toFixed(2)}${step < 100 ? "ms" : "s"}`;
      return h("span", { style: `left: ${at * scale}px` }, count === 0 ? "0" : text);
    });
    this.#sheet.style.cssText = `width: ${HEADING_PX + width + 12}px; --step: ${step * scale}px`;
    replace(this.#sheet, [
      h("div", { class: "lane axis" }, h("div", { class: "name" }), replace(h("div", { class: "track" }), ticks)),
      ...scene.lanes.map((lane) => this.#lane(lane, scene, stretch)),
    ]);
  }

  #lane({ worker, spans, busyMs }: Lane, scene: Scene, stretch: Stretch): HTMLElement {
    const bars = barsOf(spans, scene, stretch).map(
      ({ span: { task, attempt, status, durationMs }, start, end, count }) => {
        const { name, tries } = scene.view.tasks[task];
        const width = (end - start) / stretch.pixel;
        const others = count > 1 ? ` and ${count - 1} more` : "";
        const outcome = count > 1
          ? duration(end - start)
          : `${status}, ${duration(durationMs)}${tries.length > 1 ? `, try ${attempt}` : ""}`;
        const isLabelled = width > Math.min(LABEL_PX, 22 + 6 * name.length);
        return h(
          "div",
          {
            "class": `bar ${status} ${marksOf(scene, task)}`,
            "data-task": task,
            "title": `${name}${others}\n${outcome}`,
            "style": `left: ${start / stretch.pixel}px; width: ${width}px`,
          },
          (isLabelled || (width > 18 && status !== "passed")) && sign(status),
          isLabelled && h("span", {}, h("bdi", {}, labelOf(scene, task) + others)),
        );
      },
    );
    const share = h("small", { title: "The share of the run that it was busy" }, percent(busyMs, scene.elapsedMs));
    return h(
      "div",
      { class: "lane" },
      h("div", { class: "name" }, h("span", {}, worker), share),
      replace(h("div", { class: "track" }), bars),
    );
  }
}
