import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readJson, root } from "./toolchain.mjs";

/** Deno's type checker wants this beside the source. It is no part of any build. */
export const TYPES = ["node_modules/@types/node"];

/** An import map that sends every name of the library to `target`. It mirrors SPECIFIERS in package_alias.ts. */
export function libraryImports(target) {
  const { version } = readJson("package.json");
  const names = [
    "tdrun",
    "@tdrun/tdrun",
    ...["", `@${version}`, `@^${version}`].map((suffix) => `jsr:@tdrun/tdrun${suffix}`),
  ];
  return Object.fromEntries(names.map((name) => [name, target]));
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
    for (const path of ["mod.ts", "cli.ts", "worker.ts", "lib", ...packages, ...TYPES]) {
      cpSync(join(root, path), join(folder, path), { recursive: true, dereference: true });
    }
    const { name, version, exports, compilerOptions } = readJson("deno.json");
    const files = {
      "package.json": { type: "module", dependencies: readJson("package.json").dependencies },
      "deno.json": {
        name,
        version,
        compilerOptions,
        exports: { ...exports, "./worker": "./worker.ts" },
        imports: libraryImports("./mod.ts"),
        lock: false,
      },
    };
    for (const [path, content] of Object.entries(files)) writeFileSync(join(folder, path), JSON.stringify(content));
    return use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
