// Writes the npm package's JavaScript and types to build/. Deno and Node do not strip types under node_modules.
import { execFileSync } from "node:child_process";
import { cpSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { pack } from "./pack.mjs";
import { deno, inTemporaryFolder, root } from "./toolchain.mjs";

const build = join(root, "build");
rmSync(build, { recursive: true, force: true });
await pack(build);

await inTemporaryFolder((folder) => {
  const archive = join(folder, "types.tgz");
  execFileSync(deno, ["pack", "--allow-dirty", "--no-source-maps", `--output=${archive}`], {
    cwd: root,
    stdio: "pipe",
  });
  execFileSync("tar", ["-xzf", "types.tgz"], { cwd: folder, stdio: "pipe" });
  const filter = (path) => path.endsWith(".d.ts") || statSync(path).isDirectory();
  cpSync(join(folder, "package"), build, { recursive: true, filter });
});
