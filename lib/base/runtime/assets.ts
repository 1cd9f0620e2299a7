// Files of packages that are not code. In the npm package and the binaries, scripts/pack.mjs puts their bytes here.
import { readFileSync } from "node:fs";

/** The font of plots, as TrueType. */
export function fontBytes(): Uint8Array {
  // On a line of its own, since `deno publish` does not rewrite the name inside another call.
  const url = import.meta.resolve("dejavu-fonts-ttf/ttf/DejaVuSans.ttf");
  return readFileSync(new URL(url));
}

/** The WebAssembly that turns SVG into pixels. */
export function rasterizerBytes(): Uint8Array {
  const url = import.meta.resolve("@resvg/resvg-wasm/index_bg.wasm");
  return readFileSync(new URL(url));
}

/** Never called. It tells Deno to install the font's package, which holds no code. */
export const FONT_PACKAGE = (): unknown => import("dejavu-fonts-ttf/package.json", { with: { type: "json" } });
