// The entry of every Worker and every child process that tdrun starts.
import { serveJobs } from "./lib/execute/job_server.ts";
import { acceptPool } from "./lib/execute/thread_transport.ts";
import { isChildProcess } from "./lib/runtime/child_runtime.ts";
import { aliasPackage } from "./lib/runtime/package_alias.ts";

if (isChildProcess()) {
  import("./lib/execute/process_relay.ts").then(({ relay }) => relay());
} else {
  acceptPool((greeting, pool) => {
    if (greeting.aliasPackage) aliasPackage({ "": () => import("./mod.ts"), "/data": () => import("./data.ts") });
    serveJobs(greeting, pool, async () => (await import("./lib/operations/bodies.ts")).BODIES);
  });
}
