// Writes the npm package's JavaScript and types to build/. Deno does not strip types under node_modules.
import { spawnSync } from "node:child_process";
import { cpSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { libraryImports, withStagedSource } from "./staging.mjs";
import { deno, root } from "./toolchain.mjs";

const build = join(root, "build");

withStagedSource((folder) => {
  for (
    const [command, ...args] of [[deno, "pack", "--allow-dirty", "--no-source-maps", "--output=pack.tgz"], [
      "tar",
      "-xzf",
      "pack.tgz",
    ]]
  ) {
    const { status, stderr, error } = spawnSync(command, args, { cwd: folder, encoding: "utf8" });
    if (status !== 0) throw new Error(`${command} failed: ${error ?? stderr}`);
  }
  rmSync(build, { recursive: true, force: true });
  cpSync(join(folder, "package"), build, {
    recursive: true,
    filter: (path) => !/(package|deno)\.json$|node_modules/.test(path),
  });
});

// The config that bin/tdrun.mjs starts Deno with. Without lazy imports, Deno would read every module at each start.
const config = {
  imports: libraryImports("js"),
  nodeModulesDir: "manual",
  lock: false,
  unstable: ["lazy-dynamic-imports"],
};
writeFileSync(join(build, "deno.json"), JSON.stringify(config));
