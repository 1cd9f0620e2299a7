import { conformance } from "../../harness/conformance.ts";
import { HELPERS, IMPORTS, onDeno, project } from "../../harness/project.ts";
import { redisServer, redisTest, worker } from "../../harness/redis.ts";

conformance("BullMQ", async (source, ...flags) => {
  using folder = project({ "tasks.ts": `${IMPORTS}${source}\n${HELPERS}` });
  await using redis = await redisServer();
  await using workers = new AsyncDisposableStack();
  // A test that asks for one worker counts on one thread. It gets the runtime that the run does not have.
  const runtimes = flags.includes("--workers=1") ? [onDeno ? "bun" : "deno"] : ["deno", "bun"];
  const started = runtimes.map(async (runtime) =>
    workers.use(await worker(runtime, folder, redis.url, ["tasks.ts", "--workers=2"]))
  );
  await Promise.all(started);
  return await folder.json("tasks.ts", `--redis=${redis.url}`, ...flags);
}, redisTest);
