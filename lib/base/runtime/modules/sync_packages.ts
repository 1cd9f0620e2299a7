// Packages for code that cannot wait for an `import()`, such as `compose()` and the hooks that resolve imports.
import process from "node:process";

declare const require: ((name: string) => unknown) | undefined;

interface Packages {
  "acorn": typeof import("acorn");
  "get-tsconfig": typeof import("get-tsconfig");
  "jsonc-parser": typeof import("jsonc-parser");
  "semver": typeof import("semver");
}

// Bundlers follow only a literal `require`. `as string` keeps `deno publish` from turning its name into one with
// "npm:", which Bun cannot load. It has to do that to `import.meta.resolve`, but does not inside another call.
const WAYS: Record<keyof Packages, { require(): unknown; locate(): string }> = {
  "acorn": { require: () => require!("acorn" as string), locate: () => import.meta.resolve("acorn") },
  "get-tsconfig": {
    require: () => require!("get-tsconfig" as string),
    locate: () => import.meta.resolve("get-tsconfig"),
  },
  "jsonc-parser": {
    require: () => require!("jsonc-parser" as string),
    locate: () => import.meta.resolve("jsonc-parser"),
  },
  "semver": { require: () => require!("semver" as string), locate: () => import.meta.resolve("semver") },
};

const loaded: Partial<Packages> = {};

function load(name: keyof Packages): unknown {
  if (typeof require === "function") return WAYS[name].require();
  // A copy of tdrun that came from a URL has no folder to look from, so it asks where the package is.
  const from = import.meta.url.startsWith("file:") ? import.meta.url : WAYS[name].locate();
  return process.getBuiltinModule("node:module").createRequire(from)(name);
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
