// Bundles the page's browser code into bundle.ts, so that it is a module like any other in every build and package.
// With --check it only says whether that file is up to date.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { bun, install, root } from "./toolchain.mjs";

install();
const build = (...args) => execFileSync(bun, ["build", "--minify", ...args], { cwd: root, encoding: "utf8" }).trim();
const path = join(root, "lib", "display", "page", "bundle.ts");
const text = `// deno-fmt-ignore-file
// Generated from browser/ by \`npm run bundle\`. Do not edit.

/** The page's script. */
export const SCRIPT: string = ${JSON.stringify(build("--format=iife", "lib/display/page/browser/start.ts"))};

/** The page's style sheet. */
export const STYLE: string = ${JSON.stringify(build("lib/display/page/browser/page.css"))};
`;

if (!process.argv.includes("--check")) writeFileSync(path, text);
else if (readFileSync(path, "utf8") !== text) {
  console.error("lib/display/page/bundle.ts is out of date. Run npm run bundle");
  process.exitCode = 1;
}
