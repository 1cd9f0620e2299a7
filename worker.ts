// The entry of every Worker and every child process that tdrun starts.
import { serveAttempts } from "./lib/engine/execute/pool/attempt_server.ts";
import { acceptPool } from "./lib/engine/execute/pool/thread_transport.ts";
import { isChildProcess } from "./lib/base/runtime/processes/child_runtime.ts";
import { aliasPackage } from "./lib/base/runtime/package_alias.ts";

if (isChildProcess()) {
  import("./lib/engine/execute/pool/process_relay.ts").then(({ relay }) => relay());
} else {
  acceptPool((greeting, pool) => {
    if (greeting.aliasPackage) aliasPackage({ "": () => import("./mod.ts"), "/data": () => import("./data.ts") });
    serveAttempts(greeting, pool, async () => (await import("./lib/yaml/operations/bodies.ts")).BODIES);
  });
}
