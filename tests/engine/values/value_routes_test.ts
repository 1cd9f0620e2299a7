// Seeded random values go along every route, and each reader compares what it gets with the value of that seed.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { IMPORTS, project, root } from "../../harness/project.ts";
import { redisServer, redisTest, worker } from "../../harness/redis.ts";

const SEEDS = 24;

/** With `HOLD` the readers fail, so that a second run reads what the first has stored. */
const TASKS = `${IMPORTS}import { assertSame, randomValue } from "./random_values.ts";
const { MAKE_ON, READ_ON, CACHE, HOLD } = process.env;
// A list is also taken apart, so that each kind of value is a whole result too.
const valueOf = (seed) => seed % 2 ? randomValue(seed) : randomValue(seed)[0];
const make = stage("make", async (seed) => {
  const { state } = context();
  state["plain" + seed] = valueOf(seed);
  await withLock(() => state["locked" + seed] = valueOf(seed));
  return valueOf(seed);
}).on(MAKE_ON).cache(CACHE === "1");
const give = stage("give", valueOf).on(MAKE_ON).cache(CACHE === "1");
const read = stage("read", (seed, copied, { nested }, moved, frozen, written) => {
  const { state } = context();
  if (HOLD) throw new Error("held");
  const [plain, locked, result] = [state["plain" + seed], state["locked" + seed], state.results["make" + seed]];
  const routes = { copied, nested: nested[0], moved, frozen, written, plain, locked, result };
  for (const [route, value] of Object.entries(routes)) assertSame(value, valueOf(seed), route + " of seed " + seed);
}).on(READ_ON);
export const all = Array.from({ length: ${SEEDS} }, (_, seed) =>
  read(
    seed,
    make(seed).named("make" + seed),
    { nested: [give(seed)] },
    give(seed).move(),
    give(seed).readonly(),
    valueOf(seed),
  ));`;

function routes() {
  const values = readFileSync(join(root, "tests/fixtures/random_values.ts"));
  return project({ "tasks.ts": TASKS, "random_values.ts": values });
}

async function run(folder, env, ...flags) {
  const { stdout, stderr } = await folder.start(["tasks.ts", "--json", ...flags], env).done;
  assert.match(stdout, /^\{/, stderr);
  return { ...JSON.parse(stdout), stderr };
}

function assertAllRead({ passed, failed, tasks, stderr }) {
  assert.deepEqual(failed.map((name) => tasks[name].error.message.slice(0, 200)), []);
  assert.equal(passed.filter((name) => name.startsWith("read")).length, SEEDS);
  assert.doesNotMatch(stderr, /warning/);
}

const PLACES = [["main", "main"], ["main", "worker"], ["worker", "main"], ["worker", "worker"]];

for (const [MAKE_ON, READ_ON] of [...PLACES, ["process", "async"], ["async", "process"]]) {
  test(`gives back equal values from ${MAKE_ON} to ${READ_ON}`, async () => {
    using folder = routes();
    assertAllRead(await run(folder, { MAKE_ON, READ_ON }));
  });
}

for (const [reused, CACHE, flags] of [["resume", "0", ["--resume"]], ["cache", "1", []]]) {
  test(`gives back equal values from the ${reused === "cache" ? "cache" : "record"}`, async () => {
    using folder = routes();
    const env = { MAKE_ON: "worker", READ_ON: "worker", CACHE };
    assert.equal((await run(folder, { ...env, HOLD: "1" })).failed.length, SEEDS);
    const summary = await run(folder, env, ...flags);
    assertAllRead(summary);
    for (let seed = 0; seed < SEEDS; seed++) assert.equal(summary.tasks[`make${seed}`].reused, reused);
  });
}

redisTest("gives back equal values through Redis, between Deno and Bun", async () => {
  using folder = routes();
  await using redis = await redisServer();
  const env = { MAKE_ON: "worker", READ_ON: "worker" };
  await using _deno = await worker("deno", folder, redis.url, ["tasks.ts"], env);
  await using _bun = await worker("bun", folder, redis.url, ["tasks.ts"], env);
  assertAllRead(await run(folder, env, `--redis=${redis.url}`));
});
