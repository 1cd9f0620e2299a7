import process from "node:process";
import { bun } from "./platform.ts";

// `compose()` and `applyOperation()` are synchronous, so their parsers cannot wait for an `import()`. Bun's bundler
// follows only a literal `require`, and JSR rewrites only a literal `import.meta.resolve`, so each is spelled out.

declare const require: (name: string) => unknown;

function requireFrom(url: string, name: string): unknown {
  return process.getBuiltinModule("node:module").createRequire(url)(name);
}

/** The JavaScript parser, loaded on first use. */
export function acorn(): typeof import("acorn") {
  return (bun ? require("acorn") : requireFrom(import.meta.resolve("acorn"), "acorn")) as typeof import("acorn");
}

/** The parser of expressions, loaded on first use. */
export function jsep(): unknown {
  return bun ? require("jsep") : requireFrom(import.meta.resolve("jsep"), "jsep");
}

/** Never called. It tells Deno, which cannot see a `require`, to install and embed the two packages. */
export const PACKAGES = (): unknown[] => [import("acorn"), import("jsep")];
