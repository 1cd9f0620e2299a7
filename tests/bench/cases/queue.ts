// queue.ts tdrun|plain SHAPE RUNTIME...: 3,000 no-op jobs through a Redis on loopback, to one worker process with 2 places.
import process from "node:process";
import { fileURLToPath } from "node:url";
import { Queue, QueueEvents } from "bullmq";
import { Redis } from "ioredis";
import { Pipeline } from "../../../mod.ts";
import { launch } from "../../harness/project.ts";
import { redisServer } from "../../harness/redis.ts";
import { tasksOf } from "./queue_tasks.ts";

const COUNT = 3000;
const [way, shape, ...runtime] = process.argv.slice(2);
const file = (path) => fileURLToPath(new URL(path, import.meta.url));

async function plain(url) {
  const connection = new Redis(url, { maxRetriesPerRequest: null });
  const [queue, events] = [
    new Queue("plain", { connection }),
    new QueueEvents("plain", { connection, lastEventId: "0" }),
  ];
  const waiting = new Map();
  events.on("completed", ({ jobId, returnvalue }) => waiting.get(jobId)(returnvalue));
  const run = (index) =>
    new Promise((resolve) => {
      waiting.set(`j${index}`, resolve);
      queue.add("echo", index, { jobId: `j${index}`, removeOnComplete: true });
    });
  const results = [];
  for (let index = 0; index < COUNT; index++) results.push(shape === "chain" ? await run(index) : run(index));
  return await Promise.all(results);
}

async function tdrun(url) {
  return Object.values((await new Pipeline(tasksOf(shape, COUNT)).start({ redis: url, throwOnFailure: true })).results);
}

const redis = await redisServer();
const words = way === "plain"
  ? [file("queue_peer.ts"), redis.url]
  : [file("../../../cli.ts"), "worker", file("queue_tasks.ts"), `--redis=${redis.url}`, "--workers=2"];
const worker = launch([...runtime, ...words], {});
try {
  await worker.until(/ serves /);
  const [start, before] = [performance.now(), process.cpuUsage()];
  const results = await { plain, tdrun }[way](redis.url);
  const [ms, { user, system }] = [performance.now() - start, process.cpuUsage(before)];
  const redisMs = [...redis.ask("info", "cpu").matchAll(/^used_cpu_(?:sys|user):(\S+)/gm)].reduce(
    (sum, [, seconds]) => sum + 1000 * seconds,
    0,
  );
  console.log(JSON.stringify({ ms, answer: results.reduce((a, b) => a + b), cpuMs: (user + system) / 1000, redisMs }));
} finally {
  worker.kill("SIGKILL");
  await redis[Symbol.asyncDispose]();
}
process.exit(0);
