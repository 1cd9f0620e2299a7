import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readJson, root } from "./toolchain.mjs";

/** Deno's type checker wants these beside the source. They are no part of any build. */
export const TYPES = Object.keys(readJson("package.json").devDependencies)
  .filter((name) => name.startsWith("@types/")).map((name) => `node_modules/${name}`);

/** What packages carry for debuggers, browsers and readers. It would more than double what Deno embeds. */
const UNUSED = [
  /\.map$/,
  /\/display\/page\/browser$/,
  /\/h5wasm\/(test|dist\/(esm|iife))$/,
  /\/(d3[\w-]*|@observablehq\/plot)\/dist\/.*\.(min|umd)\.js$/,
  /\/d3[\w-]*\/locale$/,
  /\/linkedom\/(cjs|worker\.js)$/,
  /\/dejavu-fonts-ttf\/(\w+\.txt$|ttf\/(?!DejaVuSans\.ttf$))/,
  /\/(css-what\/src|papaparse\/(tests|ISSUES_OPEN\.json))$/,
  /\/pdfkit\/js\/pdfkit\.(standalone\.js|browser\.mjs|js)$/,
  /\/(svg-to-pdfkit\/examples|fontkit\/dist\/browser|brotli\/build|@noble\/\w+\/src)$/,
];

/** Modules that read a file beside them, which Bun does not embed, and their twins that hold its content. */
const REPLACED = {
  "node_modules/unicode-properties/binaryTrie.node.js": "node_modules/unicode-properties/binaryTrie.browser.js",
};

/** An import map that sends every name of the library to its entries, whose files end in `extension`. It mirrors SPECIFIERS in package_alias.ts. */
export function libraryImports(extension) {
  const { version } = readJson("package.json");
  const names = [
    "tdrun",
    "@tdrun/tdrun",
    ...["", `@${version}`, `@^${version}`].map((suffix) => `jsr:@tdrun/tdrun${suffix}`),
  ];
  return Object.fromEntries(
    names.flatMap((name) => [[name, `./mod.${extension}`], [`${name}/data`, `./data.${extension}`]]),
  );
}

/**
 * Calls `use` with a temporary folder that holds the source and its production dependencies. Deno
 * embeds a whole `node_modules`, and follows only the entries that a config names.
 */
export function withStagedSource(use) {
  const folder = mkdtempSync(join(tmpdir(), "tdrun-build-"));
  try {
    const packages = Object.entries(readJson("package-lock.json").packages)
      .filter(([path, { dev, optional, devOptional }]) => path && !dev && !optional && !devOptional).map(([path]) =>
        path
      );
    for (const path of ["mod.ts", "data.ts", "cli.ts", "worker.ts", "lib", ...packages, ...TYPES]) {
      cpSync(join(root, path), join(folder, path), {
        recursive: true,
        dereference: true,
        filter: (from) => !UNUSED.some((pattern) => pattern.test(from.replaceAll("\\", "/"))),
      });
    }
    for (const [path, instead] of Object.entries(REPLACED)) cpSync(join(folder, instead), join(folder, path));
    const { name, version, exports, compilerOptions } = readJson("deno.json");
    const files = {
      "package.json": { type: "module", dependencies: readJson("package.json").dependencies },
      "deno.json": {
        name,
        version,
        compilerOptions,
        exports: { ...exports, "./worker": "./worker.ts" },
        imports: libraryImports("ts"),
        lock: false,
      },
    };
    for (const [path, content] of Object.entries(files)) writeFileSync(join(folder, path), JSON.stringify(content));
    return use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
