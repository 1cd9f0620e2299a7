/**
 * The script of every Worker and every child process that tdrun starts. Only a bundled program imports it.
 *
 * @module
 */
import { hookImports } from "./lib/base/runtime/modules/import_hooks.ts";
import { isChildProcess } from "./lib/base/runtime/processes/child_runtime.ts";
import { serveAttempts } from "./lib/engine/execute/pool/attempt_server.ts";
import { acceptPool } from "./lib/engine/execute/pool/thread_transport.ts";
import type * as Bodies from "./lib/yaml/operations/bodies.ts";

async function loadBuiltIns(): Promise<Record<string, unknown>> {
  const { BODIES }: typeof Bodies = await import("./lib/yaml/operations/bodies.ts" as string);
  return BODIES;
}

if (isChildProcess()) {
  import("./lib/engine/execute/pool/process_relay.ts").then(({ relay }) => relay());
} else {
  acceptPool((greeting, pool) => {
    const library = { mod: () => import("./mod.ts"), data: () => import("./data.ts" as string) };
    if (greeting.importHooks) hookImports(library, greeting.importHooks);
    serveAttempts(greeting, pool, loadBuiltIns);
  });
}
