// Bundles the types of the public API into declarations.ts, from which `tdrun init` writes tdrun.d.ts. As a module, it
// is in every build and package. With --check it only says whether that file is up to date.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { install, root } from "./toolchain.mjs";

install();
const { createBundle } = await import("dts-buddy");

async function bundle(folder) {
  const [project, output] = [join(folder, "tsconfig.json"), join(folder, "tdrun.d.ts")];
  const modules = { "tdrun": join(root, "mod.ts"), "tdrun/data": join(root, "data.ts") };
  const compilerOptions = { strict: true, target: "esnext", module: "preserve", allowImportingTsExtensions: true };
  writeFileSync(project, JSON.stringify({ compilerOptions, files: Object.values(modules) }));
  await createBundle({ project, output, modules, include: Object.values(modules) });
  return readFileSync(output, "utf8")
    .replace(/^\/\/# sourceMappingURL=.*/m, "")
    // Of a module that is imported only to run. It would make this file a module, whose blocks declare nothing.
    .replace(/^export \{\};$/gm, "")
    // Deno refuses the import of a package that the user has not installed. Without it, its types are `any`.
    .replace(/^\timport /gm, "\t// @ts-ignore: an optional package\n$&");
}

const folder = mkdtempSync(join(tmpdir(), "tdrun-types-"));
const declarations = await bundle(folder).finally(() => rmSync(folder, { recursive: true }));
const path = join(root, "lib", "cli", "init", "declarations.ts");
const text = `// deno-fmt-ignore-file
// Generated from mod.ts and data.ts by \`npm run bundle:types\`. Do not edit.

/** The types of the library's entries, as ambient modules. */
export const DECLARATIONS: string = ${JSON.stringify(`${declarations.trim()}\n`)};
`;

if (!process.argv.includes("--check")) writeFileSync(path, text);
else if (readFileSync(path, "utf8") !== text) {
  console.error("lib/cli/init/declarations.ts is out of date. Run npm run bundle:types");
  process.exitCode = 1;
}
