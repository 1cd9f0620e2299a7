import { describeTally, endedOf, fixedTasks, nodeOf } from "../../added_tasks.ts";
import type { Drawing } from "../drawing.ts";
import { button, h, lookOf, replace, s, SIGNS, taskOf } from "./elements.ts";
import { Minimap } from "./minimap.ts";
import { marksOf, type Scene } from "./scene.ts";
import { Viewport } from "./viewport.ts";

/** A curve from one task to another, for an edge that the drawing has bundled or left out. */
function directEdge({ boxes, vertical }: Drawing, from: number, to: number): string {
  const [[ax, ay, aw, ah], [bx, by, bw, bh]] = [boxes[from], boxes[to]];
  if (vertical) {
    const middle = (ay + ah + by) / 2;
    return `M${ax + aw / 2} ${ay + ah}C${ax + aw / 2} ${middle} ${bx + bw / 2} ${middle} ${bx + bw / 2} ${by}`;
  }
  const middle = (ax + aw + bx) / 2;
  return `M${ax + aw} ${ay + ah / 2}C${middle} ${ay + ah / 2} ${middle} ${by + bh / 2} ${bx} ${by + bh / 2}`;
}

/** Where a map's bar lies. A node's origin is the sign of its status, so `rise` counts from that far below the box. */
const BAR = { left: -7.5, rise: 19 };

/** The graph, with each task's status, the critical path and the edges of the selected task. */
export class GraphPane {
  readonly element: HTMLElement;
  readonly #viewport: Viewport;
  readonly #minimap = new Minimap((x, y) => this.#viewport.centre(x, y));
  readonly #overlay = s("g", { class: "overlay" });
  #drawing: Drawing | undefined;
  #nodes: Element[] = [];
  /** Each caption, with the text that it was drawn with. */
  #captions = new Map<Element, string>();
  /** The drawing's edges, by the blocks that they join. */
  #edges = new Map<string | null, Element>();

  /** `open` is for a map that is chosen with the keyboard. */
  constructor(select: (task: number | undefined) => void, open: (map: number) => void) {
    const frame = h("div", { class: "frame" });
    frame.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      open(taskOf(event)!);
    });
    const viewport = this.#viewport = new Viewport(
      frame,
      (press) => select(taskOf(press)),
      (shown) => this.#minimap.mark(shown),
    );
    const tools = h(
      "div",
      { class: "tools" },
      button("−", () => viewport.zoom(1 / 1.4), "Zoom out of the graph"),
      button("+", () => viewport.zoom(1.4), "Zoom into the graph"),
      button("Fit", () => viewport.fit(), "Fit the graph"),
    );
    this.element = h("section", { "id": "graph", "aria-label": "Graph" }, frame, this.#minimap.element, tools);
  }

  #load(drawing: Drawing, start: number): void {
    const parsed = new DOMParser().parseFromString(drawing.svg, "image/svg+xml").documentElement;
    const svg = document.adoptNode(parsed) as unknown as SVGElement;
    this.#drawing = drawing;
    this.#nodes = [];
    for (const node of svg.querySelectorAll(".task")) this.#nodes[Number(node.getAttribute("data-task"))] = node;
    this.#captions = new Map([...svg.querySelectorAll(".caption")].map((caption) => [caption, caption.textContent!]));
    for (const { parentElement: map } of svg.querySelectorAll(".stack")) {
      map!.setAttribute("tabindex", "0");
      map!.setAttribute("role", "button");
    }
    this.#edges = new Map([...svg.querySelectorAll(".edge")].map((edge) => [edge.getAttribute("data-edge"), edge]));
    svg.append(this.#overlay);
    this.#minimap.load(drawing);
    this.#viewport.show(svg, drawing.width, drawing.height, drawing.boxes[start]);
  }

  /** Brings a task into view. */
  reveal(task: number): void {
    this.#viewport.reveal(this.#drawing!.boxes[task]);
  }

  /** A map tells how far it is, in words and as a bar, and a fixture that its teardown has failed. */
  #writeCaptions({ view: { tasks }, tallies, drawing: { boxes } }: Scene): void {
    const failedTeardowns = tasks.filter(({ origin, status }) => origin?.role === "teardown" && status === "failed");
    const untidy = new Set(failedTeardowns.map(({ origin }) => origin!.owner));
    for (const [caption, drawn] of this.#captions) {
      const node = caption.parentElement!;
      const task = Number(node.getAttribute("data-task"));
      const tally = tallies.get(task);
      // There is room for only the worst kind of mishap.
      const progress = tally && describeTally(tally).split(", ", 2).join(", ");
      caption.textContent = untidy.has(task) ? "teardown failed" : progress ?? drawn;
      caption.classList.toggle("alarm", untidy.has(task) || Boolean(tally?.failed));
      node.querySelector(".progress")?.remove();
      if (!tally || tasks[task].status !== "running") continue;
      const [, , width, height] = boxes[task];
      const [x2, y] = [BAR.left + (width + 2 * BAR.left) * endedOf(tally) / (tally.total || 1), height - BAR.rise];
      node.append(s("line", { class: "progress", x1: BAR.left, x2, y1: y, y2: y }));
    }
  }

  /** Draws the scene. */
  render(scene: Scene): void {
    const { drawing, view: { tasks } } = scene;
    // A node also stands for its items and its teardown.
    const toNode = (task: number) => nodeOf(tasks, task);
    const selected = scene.selected === undefined ? undefined : toNode(scene.selected);
    if (drawing !== this.#drawing) this.#load(drawing, selected ?? drawing.blockOf.indexOf(0));
    this.#writeCaptions(scene);
    this.#minimap.render(fixedTasks(tasks));
    const marks = {
      critical: scene.critical,
      selected,
      matches: scene.matches && new Set([...scene.matches].map(toNode)),
    };
    const way = scene.view.criticalPath.filter((task) => tasks[task].origin?.role !== "teardown");
    const criticalPath = [...new Set(way.map(toNode))];
    fixedTasks(tasks).map(lookOf).forEach((look, task) => {
      const [node, classes] = [this.#nodes[task], `task ${look} ${marksOf(marks, task)}`];
      if (node.getAttribute("class") === classes) return;
      node.setAttribute("class", classes);
      node.querySelector("path")!.setAttribute("d", SIGNS[look]);
    });

    const { blockOf, parents } = drawing;
    const alone = new Set(
      [...Map.groupBy(blockOf, (block) => block)].filter(([, tasks]) => tasks.length === 1).map(([block]) => block),
    );
    const edge = (kind: string, from: number, to: number) => {
      const drawn = alone.has(blockOf[from]) && alone.has(blockOf[to])
        ? this.#edges.get(`${blockOf[from]}-${blockOf[to]}`)
        : undefined;
      const isHidden = blockOf[from] === blockOf[to] && kind === "critical";
      return !isHidden && s("path", { class: kind, d: drawn?.getAttribute("d") ?? directEdge(drawing, from, to) });
    };
    replace(this.#overlay, [
      ...criticalPath.slice(1).map((task, place) => edge("critical", criticalPath[place], task)),
      ...selected === undefined ? [] : [
        ...parents[selected].map((parent) => edge("selected", parent, selected)),
        ...parents.flatMap((own, child) => own.includes(selected) ? [edge("selected", selected, child)] : []),
      ],
    ]);
  }
}
