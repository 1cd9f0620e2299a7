// Bundles the source with its dependencies, for the npm package and for both binaries.
import { readFileSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join } from "node:path";
import { licensesOf } from "./licenses.mjs";
import { readJson, root } from "./toolchain.mjs";

export const LICENSES = "THIRD_PARTY_LICENSES.md";

const ENTRIES = ["mod", "data", "cli", "worker"];

/** The functions of lib/base/runtime/assets.ts, with the file that each reads. */
const ASSETS = {
  fontBytes: "node_modules/dejavu-fonts-ttf/ttf/DejaVuSans.ttf",
  rasterizerBytes: "node_modules/@resvg/resvg-wasm/index_bg.wasm",
};

/** A module that reads a file beside it, and its twin that holds the content. */
const TWINS = [[/unicode-properties[\\/]binaryTrie\.node\.js$/, (path) => path.replace(".node.", ".browser.")]];

/** Packages that a dependency tries to load, and does without. */
const OPTIONAL = /^(msgpackr-extract|canvas|supports-color)$/;

/** The assets become code, so that a user's bundler needs no loader for them, and can leave them out. */
function assetsModule() {
  return Object.entries(ASSETS).map(([name, path]) =>
    `import ${name}Text from ${JSON.stringify(join(root, path))};
    export const ${name} = () => Buffer.from(${name}Text, "base64");`
  ).join("\n") + `import { Buffer } from "node:buffer";`;
}

const plugin = {
  name: "tdrun",
  setup({ onLoad, onResolve }) {
    onLoad({ filter: /base[\\/]runtime[\\/]assets\.ts$/ }, () => ({ contents: assetsModule() }));
    for (const [filter, twinOf] of TWINS) onLoad({ filter }, ({ path }) => ({ contents: readFileSync(twinOf(path)) }));
    // A module has no `require`, which the dependencies use for the runtime's own modules.
    onResolve({ filter: /^[\w:/-]+$/ }, ({ path, kind }) => {
      if (kind !== "require-call") {
        return isBuiltin(path) ? { path: path.replace(/^(node:)?/, "node:"), external: true } : null;
      }
      return isBuiltin(path) || OPTIONAL.test(path) ? { path, namespace: "runtime" } : null;
    });
    onLoad({ filter: /./, namespace: "runtime" }, ({ path }) => ({
      contents: isBuiltin(path)
        ? `module.exports = process.getBuiltinModule("${path}");`
        : `module.exports = (() => { throw new Error("${path} is not part of tdrun"); })();`,
    }));
  },
};

/** The config that Deno runs the bundle with. "manual" makes it look for a user's packages in their node_modules. */
const DENO_CONFIG = {
  imports: { "tdrun": "./mod.js", "tdrun/data": "./data.js" },
  nodeModulesDir: "manual",
  lock: false,
};

/** Writes the bundle to `folder`. One for a binary is `standalone`: it also holds what npm would install beside it. */
export async function pack(folder, { standalone = false } = {}) {
  // Only now, since the scripts start before anything is installed.
  const { build } = await import("esbuild");
  const { metafile, warnings } = await build({
    absWorkingDir: root,
    entryPoints: ENTRIES.map((name) => `${name}.ts`),
    outdir: folder,
    bundle: true,
    splitting: true,
    // By this name own_code.ts knows our chunks from those of a user's bundle.
    chunkNames: "tdrun-[name]-[hash]",
    format: "esm",
    platform: "node",
    target: "node22",
    mainFields: ["module", "main"],
    external: standalone ? [] : Object.keys(readJson("package.json").dependencies),
    loader: { ".ttf": "base64", ".wasm": "base64" },
    legalComments: "none",
    plugins: [plugin],
    metafile: true,
    logLevel: "warning",
  });
  if (warnings.length > 0) throw new Error("esbuild has warnings");
  // Without lazy imports, `deno run` would read every chunk at each start.
  const unstable = standalone ? [] : ["lazy-dynamic-imports"];
  writeFileSync(join(folder, "deno.json"), JSON.stringify({ ...DENO_CONFIG, unstable }));
  writeFileSync(join(folder, LICENSES), licensesOf(Object.keys(metafile.inputs)));
}
