// The two ways to compile tdrun into one file.
import { spawnSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { TYPES, withStagedSource } from "./staging.mjs";
import { bun, deno, root } from "./toolchain.mjs";

/** Where the binary goes: `dist/tdrun`, or `dist/tdrun-TARGET` for another platform. */
export function defaultOutput(target) {
  const windows = target ? target.includes("windows") : process.platform === "win32";
  return join(root, "dist", `tdrun${target ? `-${target}` : ""}${windows ? ".exe" : ""}`);
}

const COMMANDS = {
  deno: (
    output,
  ) => [
    deno,
    "compile",
    "--allow-all",
    "--include=worker.ts",
    ...TYPES.map((path) => `--exclude=${path}`),
    `--output=${output}`,
  ],
  bun: (output) => [
    ...[bun, "build", "--compile", "--splitting", "--bytecode", "--format=esm", `--outfile=${output}`],
    // A user's packages and path aliases resolve, but a .env or a bunfig.toml changes nothing, as in Deno's binary.
    ...["--compile-autoload-package-json", "--compile-autoload-tsconfig"],
    ...["--no-compile-autoload-dotenv", "--no-compile-autoload-bunfig"],
  ],
};

/** Both compilers may have to download a runtime, and neither gives up by itself. */
const TIMEOUT_SECONDS = Number(process.env.TDRUN_BUILD_TIMEOUT ?? 120);

/** Compiles with `"deno"` or `"bun"`. Returns why that failed, or undefined. */
export function compile(compiler, output, target) {
  mkdirSync(dirname(output), { recursive: true });
  const [command, ...flags] = COMMANDS[compiler](output);
  const args = [
    ...flags,
    ...target ? [`--target=${target}`] : [],
    "cli.ts",
    ...compiler === "bun" ? ["worker.ts"] : [],
  ];
  const { status, signal, error } = withStagedSource((cwd) =>
    spawnSync(command, args, { cwd, stdio: ["ignore", 2, 2], timeout: TIMEOUT_SECONDS * 1000, killSignal: "SIGKILL" })
  );
  if (signal === "SIGKILL") return `it did not finish in ${TIMEOUT_SECONDS} seconds`;
  return status === 0 ? undefined : error?.message ?? `it exited with status ${status}`;
}
