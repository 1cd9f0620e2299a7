import type { Box } from "../layout.ts";

/** Moving the pointer less than this is still a click. */
const CLICK_SLACK = 4;

/** Pans and zooms a drawing inside an element, by dragging, by the wheel and by calls. */
export class Viewport {
  readonly #frame: HTMLElement;
  #svg: SVGElement | undefined;
  #size = { width: 1, height: 1 };
  /** The point of the drawing at the frame's top left corner, and pixels to a unit. */
  #view = { x: 0, y: 0, scale: 1 };
  /** Until the user moves it, the drawing follows the size of the frame. */
  #fitted = true;

  /** `onClick` gets a press that was no drag. */
  constructor(frame: HTMLElement, onClick: (press: PointerEvent) => void) {
    this.#frame = frame;
    new ResizeObserver(() => this.#fitted ? this.fit() : this.#apply()).observe(frame);
    frame.addEventListener("wheel", (event) => {
      event.preventDefault();
      const { left, top } = frame.getBoundingClientRect();
      const rate = event.deltaMode > 0 ? 0.05 : event.ctrlKey ? 0.01 : 0.002;
      this.zoom(Math.exp(-event.deltaY * rate), event.clientX - left, event.clientY - top);
    }, { passive: false });
    frame.addEventListener("pointerdown", (press) => press.button === 0 && this.#drag(press, onClick));
  }

  #drag(press: PointerEvent, onClick: (press: PointerEvent) => void): void {
    const { x, y, scale } = this.#view;
    const done = new AbortController();
    let dragged = false;
    addEventListener("pointermove", ({ clientX, clientY }) => {
      const [right, down] = [clientX - press.clientX, clientY - press.clientY];
      dragged ||= Math.hypot(right, down) > CLICK_SLACK;
      if (dragged) this.#move({ x: x - right / scale, y: y - down / scale, scale });
    }, done);
    addEventListener("pointerup", () => {
      done.abort();
      if (!dragged) onClick(press);
    }, done);
    addEventListener("pointercancel", () => done.abort(), done);
  }

  /** Shows another drawing. One of the same size stays where the user has put the last. */
  show(svg: SVGElement, width: number, height: number): void {
    const same = width === this.#size.width && height === this.#size.height;
    this.#svg = svg;
    this.#size = { width, height };
    this.#frame.replaceChildren(svg);
    if (same && !this.#fitted) this.#apply();
    else this.fit();
  }

  get #fittingScale(): number {
    return Math.min(this.#frame.clientWidth / this.#size.width, this.#frame.clientHeight / this.#size.height, 1.5) ||
      1;
  }

  #centre(x: number, y: number, scale: number): void {
    this.#move({ x: x - this.#frame.clientWidth / 2 / scale, y: y - this.#frame.clientHeight / 2 / scale, scale });
  }

  /** Shows all of the drawing. */
  fit(): void {
    this.#centre(this.#size.width / 2, this.#size.height / 2, this.#fittingScale);
    this.#fitted = true;
  }

  /** Zooms around a point of the frame. */
  zoom(factor: number, left = this.#frame.clientWidth / 2, top = this.#frame.clientHeight / 2): void {
    const { x, y, scale: before } = this.#view;
    const scale = Math.min(Math.max(before * factor, this.#fittingScale / 2), 4);
    this.#move({ x: x + left / before - left / scale, y: y + top / before - top / scale, scale });
  }

  /** Brings a box into view, large enough to be read. */
  reveal([left, top, width, height]: Box): void {
    const { x, y, scale } = this.#view;
    const isInside = left >= x && top >= y && (left + width - x) * scale <= this.#frame.clientWidth &&
      (top + height - y) * scale <= this.#frame.clientHeight;
    if (!isInside || scale < 0.6) this.#centre(left + width / 2, top + height / 2, Math.max(scale, 0.8));
  }

  #move(view: { x: number; y: number; scale: number }): void {
    this.#view = view;
    this.#fitted = false;
    this.#apply();
  }

  #apply(): void {
    const { x, y, scale } = this.#view;
    this.#svg?.setAttribute(
      "viewBox",
      `${x} ${y} ${this.#frame.clientWidth / scale} ${this.#frame.clientHeight / scale}`,
    );
  }
}
