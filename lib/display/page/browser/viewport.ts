import type { Box } from "../layout.ts";

/** Moving the pointer less than this is still a click. */
const CLICK_SLACK = 4;

/** The labels have 12 pixels. They are easy to read at the first scale, and can still be read at the second. */
const LEGIBLE = 0.85;
const LEAST_LEGIBLE = 0.75;

/** Pans and zooms a drawing inside an element, by dragging, by the wheel and by calls. */
export class Viewport {
  readonly #frame: HTMLElement;
  #svg: SVGElement | undefined;
  #size = { width: 1, height: 1 };
  /** The point of the drawing at the frame's top left corner, and pixels to a unit. */
  #view = { x: 0, y: 0, scale: 1 };
  /** Until the user moves the drawing, this places it again when the frame changes its size. */
  #place: (() => void) | undefined;
  readonly #onMove: (shown: Box) => void;

  /** `onClick` gets a press that was no drag, and `onMove` the part of the drawing that is in view. */
  constructor(frame: HTMLElement, onClick: (press: PointerEvent) => void, onMove: (shown: Box) => void) {
    this.#frame = frame;
    this.#onMove = onMove;
    new ResizeObserver(() => this.#place ? this.#place() : this.#apply()).observe(frame);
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

  /**
   * Shows another drawing: all of it if it can be read so, and else the part around `start`. One of the same size stays
   * where the user has put the last.
   */
  show(svg: SVGElement, width: number, height: number, start: Box | undefined): void {
    const same = width === this.#size.width && height === this.#size.height;
    this.#svg = svg;
    this.#size = { width, height };
    this.#frame.replaceChildren(svg);
    if (same && this.#place === undefined) this.#apply();
    else if (same && this.#place === this.fit) this.fit();
    else this.#open(start);
  }

  #open(start: Box = [0, 0, 0, 0]): void {
    this.#centreOn(start, this.#fittingScale < LEAST_LEGIBLE ? LEGIBLE : this.#fittingScale);
    this.#place = () => this.#open(start);
  }

  /** Comes as near to the box as it can without showing empty space beside the drawing. */
  #centreOn([left, top, width, height]: Box, scale: number): void {
    const within = (middle: number, size: number, room: number) =>
      room >= size ? size / 2 : Math.min(Math.max(middle, room / 2), size - room / 2);
    this.centre(
      within(left + width / 2, this.#size.width, this.#frame.clientWidth / scale),
      within(top + height / 2, this.#size.height, this.#frame.clientHeight / scale),
      scale,
    );
  }

  get #fittingScale(): number {
    return Math.min(this.#frame.clientWidth / this.#size.width, this.#frame.clientHeight / this.#size.height, 1.5) ||
      1;
  }

  /** Puts a point of the drawing in the middle. */
  centre(x: number, y: number, scale: number = this.#view.scale): void {
    this.#move({ x: x - this.#frame.clientWidth / 2 / scale, y: y - this.#frame.clientHeight / 2 / scale, scale });
  }

  /** Shows all of the drawing. */
  readonly fit = (): void => {
    this.centre(this.#size.width / 2, this.#size.height / 2, this.#fittingScale);
    this.#place = this.fit;
  };

  /** Zooms around a point of the frame. */
  zoom(factor: number, left = this.#frame.clientWidth / 2, top = this.#frame.clientHeight / 2): void {
    const { x, y, scale: before } = this.#view;
    const scale = Math.min(Math.max(before * factor, this.#fittingScale / 2), 4);
    this.#move({ x: x + left / before - left / scale, y: y + top / before - top / scale, scale });
  }

  /** Brings a box into view, large enough to be read. */
  reveal(box: Box): void {
    const [left, top, width, height] = box;
    const { x, y, scale } = this.#view;
    const isInside = left >= x && top >= y && (left + width - x) * scale <= this.#frame.clientWidth &&
      (top + height - y) * scale <= this.#frame.clientHeight;
    if (!isInside || scale < LEAST_LEGIBLE) this.#centreOn(box, Math.max(scale, LEGIBLE));
  }

  #move(view: { x: number; y: number; scale: number }): void {
    this.#view = view;
    this.#place = undefined;
    this.#apply();
  }

  #apply(): void {
    const { x, y, scale } = this.#view;
    const shown: Box = [x, y, this.#frame.clientWidth / scale, this.#frame.clientHeight / scale];
    this.#svg?.setAttribute("viewBox", shown.join(" "));
    this.#onMove(shown);
  }
}
