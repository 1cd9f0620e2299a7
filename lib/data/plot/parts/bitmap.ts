// Pixels, for more cells, points or segments than a viewer could draw as shapes.
import { encodePng } from "../export/png_file.ts";
import type { Attributes } from "../svg.ts";
import { rgbOf } from "./colours.ts";

/** A picture that starts out clear. */
export class Bitmap {
  readonly width: number;
  readonly height: number;
  readonly #pixels: Uint8ClampedArray;
  /** The stroke that last passed each pixel, and the one that last painted it. */
  #passed?: Uint32Array;
  #painted?: Uint32Array;
  #stroke = 0;

  constructor(width: number, height: number) {
    this.width = Math.max(1, Math.round(width));
    this.height = Math.max(1, Math.round(height));
    this.#pixels = new Uint8ClampedArray(4 * this.width * this.height);
  }

  /** Gives a colour to the pixel at a place in row-major order. */
  set(at: number, colour: string, opacity = 1): void {
    this.#blend(at, rgbOf(colour), opacity);
  }

  #blend(at: number, rgb: readonly number[], opacity: number): void {
    const pixels = this.#pixels;
    const below = pixels[4 * at + 3] / 255 * (1 - opacity);
    const share = opacity / (opacity + below);
    for (let part = 0; part < 3; part++) pixels[4 * at + part] += share * (rgb[part] - pixels[4 * at + part]);
    pixels[4 * at + 3] = 255 * (opacity + below);
  }

  #disc(x: number, y: number, radius: number, rgb: readonly number[], opacity: number): void {
    const painted = this.#painted ??= new Uint32Array(this.width * this.height);
    for (let row = Math.max(0, Math.ceil(y - radius)); row <= y + radius && row < this.height; row++) {
      const half = Math.sqrt(radius ** 2 - (row - y) ** 2);
      for (let column = Math.max(0, Math.ceil(x - half)); column <= x + half && column < this.width; column++) {
        const at = row * this.width + column;
        if (painted[at] === this.#stroke) continue;
        painted[at] = this.#stroke;
        this.#blend(at, rgb, opacity);
      }
    }
  }

  /** Paints a point, at fractions of the picture from its lower left corner. */
  dot(x: number, y: number, radius: number, colour: string, opacity: number): void {
    this.#stroke++;
    this.#disc(x * this.width - 0.5, (1 - y) * this.height - 0.5, Math.max(radius, 0.75), rgbOf(colour), opacity);
  }

  /** Paints a line through such fractions, which NaN breaks. */
  line(xs: ArrayLike<number>, ys: ArrayLike<number>, thickness: number, colour: string, opacity: number): void {
    const { width, height } = this;
    const passed = this.#passed ??= new Uint32Array(width * height);
    const [stroke, rgb, radius] = [++this.#stroke, rgbOf(colour), Math.max(thickness / 2, 0.75)];
    for (let at = 1; at < xs.length; at++) {
      const [x, y] = [xs[at - 1] * (width - 1), (1 - ys[at - 1]) * (height - 1)];
      const [dx, dy] = [xs[at] * (width - 1) - x, (1 - ys[at]) * (height - 1) - y];
      const steps = Math.ceil(Math.max(Math.abs(dx), Math.abs(dy), 1));
      // Only the part inside is walked, however far away the ends are.
      const from = Math.max(0, entry(x, dx, width), entry(y, dy, height));
      const to = Math.min(1, -entry(x, -dx, width), -entry(y, -dy, height));
      const stepX = dx / steps, stepY = dy / steps;
      for (let step = Math.ceil(from * steps); step <= to * steps; step++) {
        const column = (x + step * stepX + 0.5) | 0, row = (y + step * stepY + 0.5) | 0;
        if (passed[row * width + column] === stroke) continue;
        passed[row * width + column] = stroke;
        this.#disc(column, row, radius, rgb, opacity);
      }
    }
  }

  /** The attributes of an `<image>` that shows it in a size. */
  attributes(width: number, height: number): Attributes {
    const href = `data:image/png;base64,${encodePng(this.#pixels, this.width, this.height).toString("base64")}`;
    return { width, height, preserveAspectRatio: "none", href };
  }
}

/** After how many times `step` a walk from `start` enters the pixels from 0 to `count`. */
function entry(start: number, step: number, count: number): number {
  if (step === 0) return start >= 0 && start <= count - 1 ? -Infinity : Infinity;
  return ((step > 0 ? 0 : count - 1) - start) / step;
}
