// Renders four fractals side by side and builds a web page of them.
//
//   tdrun examples/gallery.ts [--out=FOLDER] [--size=PIXELS]
import { mkdirSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { context, log, Pipeline, stage, type State } from "tdrun";
import { juliaSet } from "./gallery/julia_set.ts";
import { encodePng } from "./gallery/png.ts";

type Settings = State<{ out: string; size: string }>;

export function setupState(state: Settings) {
  state.out ??= join(tmpdir(), "tdrun-gallery");
  state.size ??= "1200";
}

const makeFolder = stage("folder", () => {
  const { out } = context<Settings>().state;
  mkdirSync(out, { recursive: true });
  return out;
});

const render = stage("render", (real: number, imaginary: number) => {
  return juliaSet(Number(context<Settings>().state.size), real, imaginary);
});

const save = stage("save", (folder: string, name: string, pixels: Uint8Array) => {
  const png = encodePng(pixels);
  writeFileSync(join(folder, `${name}.png`), png);
  log.info(`${name}.png, ${Math.round(png.length / 1024)} kB`);
  return name;
});

const writePage = stage("page", (folder: string, names: string[]) => {
  const path = join(folder, "index.html");
  const images = names.map((name) => `<img src="${name}.png" alt="${name}" width="450">`);
  writeFileSync(path, `<!doctype html><title>Julia sets</title>\n${images.join("\n")}\n`);
  log.info(`open ${path}`);
  return path;
});

const shapes = { rabbit: [-0.123, 0.745], dragon: [-0.8, 0.156], disk: [-0.391, -0.587], basilica: [-1, 0] };

const pictures = Object.entries(shapes).map(([name, [real, imaginary]]) =>
  save(makeFolder, name, render(real, imaginary).named(`render ${name}`)).named(`save ${name}`)
);

export default new Pipeline([writePage(makeFolder, pictures)]);
