import process from "node:process";
import { bun } from "./platform.ts";

// `compose()` and the operations are synchronous, so their parsers cannot wait for an `import()`. Bun's bundler
// follows only a literal `require`, and JSR rewrites only a literal `import.meta.resolve`, so each is spelled out.

declare const require: (name: string) => unknown;

/** A copy of tdrun that came from a URL has no folder to look from, so it asks where the package is. */
function requireOnDeno(name: string, locate: () => string): unknown {
  const from = import.meta.url.startsWith("file:") ? import.meta.url : locate();
  return process.getBuiltinModule("node:module").createRequire(from)(name);
}

/** The JavaScript parser, loaded on first use. */
export function acorn(): typeof import("acorn") {
  return (bun
    ? require("acorn")
    : requireOnDeno("acorn", () => import.meta.resolve("acorn"))) as typeof import("acorn");
}

/** The steps of a jsep parser that tdrun calls or replaces. jsep's own types leave the class out. */
export interface JsepParser {
  readonly expr: string;
  index: number;
  gobbleSpaces(): void;
  gobbleToken(): unknown;
  gobbleBinaryOp(): string | false;
  gobbleBinaryExpression(): unknown;
  gobbleIdentifier(): { name: string };
  gobbleNumericLiteral(): { value: number };
  gobbleStringLiteral(): { raw: string };
  runHook(name: string, node?: unknown): unknown;
  throwError(message: string): never;
}

/** jsep's parser class, with the tables that all its instances share. */
export interface JsepClass {
  new (text: string): JsepParser;
  binary_ops: Record<string, number>;
  max_binop_len: number;
  right_associative: Set<string>;
}

/** The parser of expressions, loaded on first use. */
export function jsep(): { Jsep: JsepClass } {
  return (bun ? require("jsep") : requireOnDeno("jsep", () => import.meta.resolve("jsep"))) as { Jsep: JsepClass };
}

/** Never called. It tells Deno, which cannot see a `require`, to install and embed the two packages. */
export const PACKAGES = (): unknown[] => [import("acorn"), import("jsep")];
