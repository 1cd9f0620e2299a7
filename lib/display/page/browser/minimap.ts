import type { TaskView } from "../../run_view.ts";
import type { Drawing } from "../drawing.ts";
import type { Box } from "../layout.ts";
import { type Look, lookOf, replace, s } from "./elements.ts";

/** A block has the first of these looks that one of its tasks has. */
const BY_URGENCY: readonly Look[] = ["failed", "running", "cancelled", "skipped", "waiting", "passed", "reused"];

/** All of a graph in small, while only a part of it is in view. */
export class Minimap {
  readonly element: SVGElement = s("svg", { "id": "minimap", "role": "img", "aria-label": "The whole graph" });
  readonly #window = s("rect", { class: "window" });
  #drawing: Drawing | undefined;
  #blocks: { readonly shape: SVGElement; readonly tasks: readonly number[] }[] = [];

  /** `goTo` gets the point of the drawing that is pressed, or dragged to. */
  constructor(goTo: (x: number, y: number) => void) {
    const follow = ({ buttons, clientX, clientY }: PointerEvent) => {
      if (buttons !== 1) return;
      const toDrawing = (this.element as SVGSVGElement).getScreenCTM()!.inverse();
      const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(toDrawing);
      goTo(x, y);
    };
    this.element.addEventListener("pointerdown", (press) => {
      this.element.setPointerCapture(press.pointerId);
      follow(press);
    });
    this.element.addEventListener(
      "pointermove",
      (move) => this.element.hasPointerCapture(move.pointerId) && follow(move),
    );
  }

  /** Takes another drawing. */
  load(drawing: Drawing): void {
    const { boxes, blockOf, width, height } = this.#drawing = drawing;
    this.#blocks = [...Map.groupBy(blockOf.keys(), (task) => blockOf[task]).values()].map((tasks) => {
      const [x, y] = boxes[tasks[0]];
      const reach = (axis: 0 | 1) =>
        tasks.reduce((most, task) => Math.max(most, boxes[task][axis] + boxes[task][axis + 2]), 0);
      return { shape: s("rect", { x, y, width: reach(0) - x, height: reach(1) - y }), tasks };
    });
    this.element.setAttribute("viewBox", `0 0 ${width} ${height}`);
    replace(this.element, [...this.#blocks.map(({ shape }) => shape), this.#window]);
  }

  /** Colours the blocks. */
  render(tasks: readonly TaskView[]): void {
    for (const block of this.#blocks) {
      const looks = new Set(block.tasks.map((task) => lookOf(tasks[task])));
      block.shape.setAttribute("class", BY_URGENCY.find((look) => looks.has(look))!);
    }
  }

  /** Marks the part of the drawing that is in view. */
  mark([x, y, width, height]: Box): void {
    const whole = this.#drawing;
    const hidesNothing = !whole || (x <= 1 && y <= 1 && x + width >= whole.width - 1 && y + height >= whole.height - 1);
    this.element.toggleAttribute("hidden", hidesNothing);
    for (const [name, value] of Object.entries({ x, y, width, height })) this.#window.setAttribute(name, `${value}`);
  }
}
