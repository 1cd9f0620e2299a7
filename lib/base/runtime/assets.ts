// Files of packages that are not code. Bun's bundler embeds what a literal `require` names, and returns its path.
import { readFileSync } from "node:fs";
import { bun, isCompiled } from "./platform.ts";

declare const require: (name: string) => string;

/** The font of plots, as TrueType. */
export function fontBytes(): Uint8Array {
  return readFileSync(
    bun && isCompiled
      ? require("dejavu-fonts-ttf/ttf/DejaVuSans.ttf")
      : new URL(import.meta.resolve("dejavu-fonts-ttf/ttf/DejaVuSans.ttf")),
  );
}

/** The WebAssembly that turns SVG into pixels. */
export function rasterizerBytes(): Uint8Array {
  return readFileSync(
    bun && isCompiled
      ? require("@resvg/resvg-wasm/index_bg.wasm")
      : new URL(import.meta.resolve("@resvg/resvg-wasm/index_bg.wasm")),
  );
}

/** Never called. It tells Deno to install and embed the font's package, which holds no code. */
export const FONT_PACKAGE = (): unknown => import("dejavu-fonts-ttf/package.json", { with: { type: "json" } });
