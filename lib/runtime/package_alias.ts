import { bun } from "./platform.ts";

const SPECIFIERS = ["tdrun", "@tdrun/tdrun", "jsr:@tdrun/tdrun"];

let aliased = false;

/**
 * Makes `import … from "tdrun"` resolve to `load()` on this thread, in any folder. On Deno the import map in deno.json
 * has done that already.
 */
export function aliasPackage(load: () => Promise<object>): void {
  aliased = true;
  bun?.plugin({
    name: "tdrun",
    setup(build) {
      for (const specifier of SPECIFIERS) {
        build.module(specifier, async () => ({ exports: { ...await load() }, loader: "object" }));
      }
    },
  });
}

/** Whether {@link aliasPackage} was called on this thread. Its Workers then need it too. */
export function isPackageAliased(): boolean {
  return aliased;
}
