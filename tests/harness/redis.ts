import { spawnSync } from "node:child_process";
import { join } from "node:path";
import process from "node:process";
import { bun, deno } from "../../scripts/toolchain.mjs";
import { needing } from "./programs.ts";
import { launch, project, root } from "./project.ts";
import { freePort } from "./servers.ts";

const program = needing("redis-server");

/** A test that is skipped without redis-server. */
export const redisTest = program.test;

/** Starts a real Redis on loopback, which keeps nothing on disk. Use it with `await using`, which stops it again. */
export async function redisServer(flagsFor = (port) => ["--port", port]) {
  const folder = project();
  let server, port;
  const start = async () => {
    server = launch([program.path, "--bind", "127.0.0.1", "--save", "", ...flagsFor(String(port))], {
      cwd: folder.dir,
    });
    await server.until(/Ready to accept/);
  };
  // Another process may take the port before Redis does.
  for (let tries = 5; !server;) {
    port = await freePort();
    await start().catch((error) => server = --tries > 0 ? undefined : Promise.reject(error));
  }
  await server;
  const stop = () => (server.kill("SIGKILL"), server.done);
  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    start,
    stop,
    signal: (name) => server.kill(name),
    /** What redis-cli prints for a command. */
    ask: (...words) =>
      spawnSync(program.path.replace(/server$/, "cli"), ["-p", String(port), ...words], { encoding: "utf8" }).stdout
        .trim(),
    [Symbol.asyncDispose]: () => stop().finally(folder[Symbol.dispose]),
  };
}

const COMMANDS = {
  deno: [deno, "run", "-A", join(root, "cli.ts")],
  bun: process.env.TDRUN_BINARY ? [process.env.TDRUN_BINARY] : [bun, join(root, "cli.ts")],
};

/** Starts `tdrun worker` under "deno", or under "bun" or as the binary, and calls it so. Use it with `await using`. */
export async function worker(runtime, folder, url, args = ["tasks.ts"], env = {}) {
  const started = launch([...COMMANDS[runtime], "worker", ...args, `--redis=${url}`, `--name=${runtime}`], {
    cwd: folder.dir,
    env,
  });
  await started.until(/ serves /);
  return { ...started, [Symbol.asyncDispose]: () => (started.kill("SIGKILL"), started.done) };
}
