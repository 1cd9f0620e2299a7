// Files of packages that are not code. In the npm package and the binaries, scripts/pack.mjs puts their bytes here.
import { readFileSync } from "node:fs";
import { requireNear } from "./modules/own_packages.ts";

const locateFont = () => import.meta.resolve("dejavu-fonts-ttf/package.json");
const locateRasterizer = () => import.meta.resolve("@resvg/resvg-wasm");

/** The font of plots, as TrueType. */
export function fontBytes(): Uint8Array {
  return readFileSync(requireNear(locateFont).resolve("dejavu-fonts-ttf/ttf/DejaVuSans.ttf"));
}

/** The WebAssembly that turns SVG into pixels. */
export function rasterizerBytes(): Uint8Array {
  return readFileSync(requireNear(locateRasterizer).resolve("@resvg/resvg-wasm/index_bg.wasm"));
}

/** Never called. It tells Deno to install the packages. */
export const PACKAGES = (): unknown[] => [
  import("dejavu-fonts-ttf/package.json", { with: { type: "json" } }),
  import("@resvg/resvg-wasm"),
];
