const MAX_STEPS = 1500;

/** A square greyscale picture of the Julia set of `real + imaginary·i`, one byte a pixel. */
export function juliaSet(size: number, real: number, imaginary: number): Uint8Array {
  const pixels = new Uint8Array(size * size);
  for (let pixel = 0; pixel < pixels.length; pixel++) {
    let x = 3.4 * (pixel % size) / size - 1.7;
    let y = 3.4 * Math.floor(pixel / size) / size - 1.7;
    let steps = 0;
    for (; steps < MAX_STEPS && x * x + y * y < 4; steps++) {
      const next = x * x - y * y + real;
      y = 2 * x * y + imaginary;
      x = next;
    }
    pixels[pixel] = 255 - 255 * Math.log1p(steps) / Math.log1p(MAX_STEPS);
  }
  return pixels;
}
