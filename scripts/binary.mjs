// The two ways to compile tdrun into one file.
import { spawnSync } from "node:child_process";
import { cpSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import process from "node:process";
import { LICENSES, pack } from "./pack.mjs";
import { bun, deno, inTemporaryFolder, root } from "./toolchain.mjs";

/** Where the binary goes: `dist/tdrun`, or `dist/tdrun-TARGET` for another platform. */
export function defaultOutput(target) {
  const windows = target ? target.includes("windows") : process.platform === "win32";
  return join(root, "dist", `tdrun${target ? `-${target}` : ""}${windows ? ".exe" : ""}`);
}

const COMMANDS = {
  deno: [
    deno,
    "compile",
    "--allow-all",
    "--no-check",
    ...["worker", "mod", "data"].map((name) => `--include=${name}.js`),
  ],
  bun: [
    ...[bun, "build", "--compile", "--splitting", "--bytecode", "--format=esm", "--chunk-naming=tdrun-[hash].js"],
    // A user's packages and path aliases resolve, but a .env or a bunfig.toml changes nothing, as in Deno's binary.
    ...["--compile-autoload-package-json", "--compile-autoload-tsconfig"],
    ...["--no-compile-autoload-dotenv", "--no-compile-autoload-bunfig"],
  ],
};

/** Both compilers may have to download a runtime, and neither gives up by itself. */
const TIMEOUT_SECONDS = Number(process.env.TDRUN_BUILD_TIMEOUT ?? 120);

/** Compiles with `"deno"` or `"bun"`, and puts the bundled packages' licenses beside it. Returns why that failed, if so. */
export function compile(compiler, output, target) {
  const [command, ...flags] = COMMANDS[compiler];
  return inTemporaryFolder(async (folder) => {
    // Deno leaves a half-written file beside an output that fails.
    const [cwd, made] = [join(folder, "bundle"), join(folder, basename(output))];
    await pack(cwd, { standalone: true });
    writeFileSync(join(cwd, "package.json"), JSON.stringify({ type: "module" }));
    const files = compiler === "bun" ? [`--outfile=${made}`, "cli.js", "worker.js"] : [`--output=${made}`, "cli.js"];
    const { status, signal, error } = spawnSync(
      command,
      [...flags, ...target ? [`--target=${target}`] : [], ...files],
      {
        cwd,
        stdio: ["ignore", 2, 2],
        timeout: TIMEOUT_SECONDS * 1000,
        killSignal: "SIGKILL",
      },
    );
    if (signal === "SIGKILL") return `it did not finish in ${TIMEOUT_SECONDS} seconds`;
    if (status !== 0) return error?.message ?? `it exited with status ${status}`;
    cpSync(made, output);
    cpSync(join(cwd, LICENSES), join(dirname(output), LICENSES));
  });
}
