// The entry of every Worker that tdrun starts.
import { serveJobs } from "./lib/execute/job_server.ts";
import { acceptPool } from "./lib/execute/thread_transport.ts";
import { aliasPackage } from "./lib/runtime/package_alias.ts";

acceptPool((greeting, pool) => {
  if (greeting.aliasPackage) aliasPackage(() => import("./mod.ts"));
  serveJobs(greeting, pool);
});
