import type { Drawing } from "../drawing.ts";
import { button, h, replace, s, SIGNS, taskOf } from "./elements.ts";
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

/** The graph, with each task's status, the critical path and the edges of the selected task. */
export class GraphPane {
  readonly element: HTMLElement;
  readonly #viewport: Viewport;
  readonly #overlay = s("g", { class: "overlay" });
  #drawing: Drawing | undefined;
  #nodes: Element[] = [];
  /** The drawing's edges, by the blocks that they join. */
  #edges = new Map<string | null, Element>();

  constructor(select: (task: number | undefined) => void) {
    const frame = h("div", { class: "frame" });
    const viewport = this.#viewport = new Viewport(frame, (press) => select(taskOf(press)));
    const tools = h(
      "div",
      { class: "tools" },
      button("−", () => viewport.zoom(1 / 1.4), "Zoom out of the graph"),
      button("+", () => viewport.zoom(1.4), "Zoom into the graph"),
      button("Fit", () => viewport.fit(), "Fit the graph"),
    );
    this.element = h("section", { "id": "graph", "aria-label": "Graph" }, frame, tools);
  }

  #load(drawing: Drawing): void {
    const parsed = new DOMParser().parseFromString(drawing.svg, "image/svg+xml").documentElement;
    const svg = document.adoptNode(parsed) as unknown as SVGElement;
    this.#drawing = drawing;
    this.#nodes = [];
    for (const node of svg.querySelectorAll(".task")) this.#nodes[Number(node.getAttribute("data-task"))] = node;
    this.#edges = new Map([...svg.querySelectorAll(".edge")].map((edge) => [edge.getAttribute("data-edge"), edge]));
    svg.append(this.#overlay);
    this.#viewport.show(svg, drawing.width, drawing.height);
  }

  /** Brings a task into view. */
  reveal(task: number): void {
    this.#viewport.reveal(this.#drawing!.boxes[task]);
  }

  /** Draws the scene. */
  render(scene: Scene): void {
    const { drawing, view: { tasks, criticalPath }, selected } = scene;
    if (drawing !== this.#drawing) this.#load(drawing);
    tasks.forEach(({ status }, task) => {
      const [node, classes] = [this.#nodes[task], `task ${status} ${marksOf(scene, task)}`];
      if (node.getAttribute("class") === classes) return;
      node.setAttribute("class", classes);
      node.querySelector("path")!.setAttribute("d", SIGNS[status]);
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
