import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readJson, root } from "./toolchain.mjs";

/** Deno's type checker wants this beside the source. It is no part of any build. */
export const TYPES = ["node_modules/@types/node"];

/** What packages carry for debuggers and browsers. It would double the size of what Deno embeds. */
const UNUSED = /\.map$|\/h5wasm\/(test|dist\/(esm|iife))$/;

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
        filter: (from) => !UNUSED.test(from.replaceAll("\\", "/")),
      });
    }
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
