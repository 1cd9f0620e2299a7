// Packages for code that cannot wait for an `import()`, such as `compose()` and the hooks that resolve imports.
import { bun } from "../platform.ts";
import { IS_SOURCE } from "./own_code.ts";
import { requireNear } from "./own_packages.ts";

/** Bun has it, and a bundler replaces it. */
declare const require: (name: string) => unknown;

interface Packages {
  "acorn": typeof import("acorn");
  "get-tsconfig": typeof import("get-tsconfig");
  "jsonc-parser": typeof import("jsonc-parser");
  "semver": typeof import("semver");
}

// Bundlers follow only a literal `require`. `as string` keeps `deno publish` from turning its name into one with
// "npm:", which Bun cannot load.
const WAYS: Record<keyof Packages, { require(): unknown; locate(): string }> = {
  "acorn": { require: () => require("acorn" as string), locate: () => import.meta.resolve("acorn") },
  "get-tsconfig": {
    require: () => require("get-tsconfig" as string),
    locate: () => import.meta.resolve("get-tsconfig"),
  },
  "jsonc-parser": {
    require: () => require("jsonc-parser" as string),
    locate: () => import.meta.resolve("jsonc-parser"),
  },
  "semver": { require: () => require("semver" as string), locate: () => import.meta.resolve("semver") },
};

const loaded: Partial<Packages> = {};

function load(name: keyof Packages): unknown {
  return bun || !IS_SOURCE ? WAYS[name].require() : requireNear(WAYS[name].locate)(name);
}

/** A package, loaded on first use. */
export function requirePackage<Name extends keyof Packages>(name: Name): Packages[Name] {
  return loaded[name] ??= load(name) as Packages[Name];
}

/** Never called. It tells Deno, which does not follow a `require`, to install the packages. */
export const PACKAGES = (): unknown[] => [
  import("acorn"),
  import("get-tsconfig"),
  import("jsonc-parser"),
  import("semver"),
];
