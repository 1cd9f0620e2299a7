import process from "node:process";
import { bun, deno } from "./platform.ts";

/** The version of tdrun. A test holds it equal to the packages'. */
export const VERSION = "0.1.0";

/** The ways in which a task file may name the library. */
export const SPECIFIERS: readonly string[] = [
  "tdrun",
  "@tdrun/tdrun",
  ...["", `@${VERSION}`, `@^${VERSION}`].map((version) => `jsr:@tdrun/tdrun${version}`),
];

let aliased = false;

function isMapped(): boolean {
  try {
    import.meta.resolve("tdrun");
    return true;
  } catch {
    return false;
  }
}

/**
 * Makes `import … from "tdrun"` resolve to the library on this thread, in any folder. `entries` import the library's
 * entries by their subpaths, in a way that a bundler can follow.
 */
export function aliasPackage(entries: Record<"" | "/data", () => Promise<object>>): void {
  aliased = true;
  bun?.plugin({
    name: "tdrun",
    setup(build: { module(specifier: string, load: () => Promise<object>): void }) {
      for (const [subpath, load] of Object.entries(entries)) {
        for (const specifier of SPECIFIERS) {
          build.module(specifier + subpath, async () => ({ exports: { ...await load() }, loader: "object" }));
        }
      }
    },
  });
  // Under Deno an import map does it, except for a command that is run from a URL.
  if (!deno || isMapped()) return;
  const files = new Map([["tdrun", "../../../mod.ts"], ["tdrun/data", "../../../data.ts"]]);
  process.getBuiltinModule("node:module").registerHooks({
    resolve: (specifier, context, next) =>
      files.has(specifier)
        ? { url: new URL(files.get(specifier)!, import.meta.url).href, shortCircuit: true }
        : next(specifier, context),
    // Without a load hook, Deno resolves a module's imports without asking the other one.
    load: (url, context, next) => next(url, context),
  });
}

/** Whether {@link aliasPackage} was called on this thread. Its Workers then need it too. */
export function isPackageAliased(): boolean {
  return aliased;
}
