import assert from "node:assert/strict";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { Places } from "../../../lib/engine/execute/queue/places.ts";
import { assertRefused, HELPERS, IMPORTS, occurrences, onDeno, project } from "../../harness/project.ts";
import { redisServer, redisTest, worker } from "../../harness/redis.ts";
import { certificates, silentServer } from "../../harness/servers.ts";

/** Workers run on the other runtime than the run, unless a test has one on each. */
const OTHER = onDeno ? "bun" : "deno";

const withTasks = (source, more) => project({ "tasks.ts": `${IMPORTS}${source}\n${HELPERS}`, ...more });
const begin = (folder, redis, ...flags) => folder.start(["tasks.ts", `--redis=${redis.url}`, "--json", ...flags]);
const summaryOf = async ({ done }) => ({ ...await done, ...JSON.parse((await done).stdout) });

async function eventually(holds) {
  while (!holds()) await new Promise((resolve) => setTimeout(resolve, 20));
}

/** `hold` takes the lock and keeps it until the file `go` is there. `waiter` needs the lock and the other worker's only place. */
const LOCKED = `
  export const setupState = (state) => void (state.count = 0);
  export const first = mark(() => fs.appendFileSync("first", "."));
  export const hold = mark({ after: [first] }, (state) => withLock(async () => {
    const { worker } = context();
    state.count += 1;
    touch("held");
    log.info("holding on", worker);
    await until("go");
    return worker.split(".")[0];
  }));
  export const gate = mark({ on: "main" }, () => until("held"));
  export const waiter = mark({ after: [gate] }, (state) => (log.info("in line"), withLock(() => void (state.count += 10))));`;

for (const signal of ["SIGKILL", "SIGSTOP"]) {
  redisTest(
    `runs a task elsewhere after ${signal} of its worker, frees its lock and ignores a late answer`,
    async () => {
      using folder = withTasks(
        `${LOCKED}\nexport const last = mark({ after: [hold, waiter], on: "main" }, async () => { log.info("ending"); await until("end"); });`,
      );
      await using redis = await redisServer();
      await using deno = await worker("deno", folder, redis.url, ["tasks.ts", "--workers=1", "--verbose"]);
      await using bun = await worker("bun", folder, redis.url, ["tasks.ts", "--workers=1", "--verbose"]);
      const run = begin(folder, redis);
      // The lines of two workers arrive in any order.
      const [[, name]] = await Promise.all([run.until(/holding on (\w+)\./), run.until(/in line/)]);
      const victim = { deno, bun }[name];
      victim.kill(signal);
      await run.until(/"hold" has lost its worker, and runs again/);
      folder.write({ go: "" });
      await run.until(/ending/);
      victim.kill("SIGCONT");
      if (signal === "SIGSTOP") await victim.until(/Task "hold" of the run/);
      folder.write({ end: "" });
      const { ok, state, results, tasks } = await summaryOf(run);
      assert.deepEqual([ok, state.count, results.hold, tasks.hold.attempts], [
        true,
        11,
        name === "bun" ? "deno" : "bun",
        1,
      ]);
      assert.ok(tasks.hold.worker.startsWith(`${results.hold}.`));
    },
  );
}

redisTest("resumes after kill -9 of the coordinator, whose tasks stop and whose keys expire", async () => {
  using folder = withTasks(LOCKED);
  await using redis = await redisServer();
  await using deno = await worker("deno", folder, redis.url, ["tasks.ts", "--workers=1", "--verbose"]);
  await using bun = await worker("bun", folder, redis.url, ["tasks.ts", "--workers=1", "--verbose"]);
  const killed = begin(folder, redis);
  await killed.until(/in line/);
  killed.kill("SIGKILL");
  await Promise.all([deno, bun].map(({ until }) => until(/: dropped/)));
  folder.write({ go: "" });
  const { ok, state, tasks } = await summaryOf(begin(folder, redis, "--resume"));
  assert.deepEqual([ok, state.count, tasks.first.reused, folder.read("first")], [true, 11, "resume", "."]);
  await eventually(() => redis.ask("keys", "*").split("\n").every((key) => redis.ask("pttl", key) !== "-1"));
  assert.doesNotMatch(redis.ask("keys", "*"), /:r[\da-f]+-\d/);
});

redisTest("finishes a run through a restart of Redis", async () => {
  using folder = withTasks(LOCKED);
  await using redis = await redisServer();
  await using _worker = await worker(OTHER, folder, redis.url, ["tasks.ts", "--workers=1"]);
  const run = begin(folder, redis);
  await run.until(/holding/);
  await redis.stop();
  await run.until(/The connection to Redis broke/);
  await redis.start();
  await run.until(/holding[^]*holding/);
  folder.write({ go: "" });
  const { ok, state } = await summaryOf(run);
  assert.deepEqual([ok, state.count], [true, 11]);
});

redisTest(
  "says what it waits for, outlives a flush, never gives a job to other code, and leaves a worker whose files change",
  async () => {
    const source = (n) => `import { n } from "./n.ts";\nexport const value = mark(() => n); // ${n}`;
    using folder = withTasks(source(1), { "n.ts": "export const n = 1;" });
    using stale = withTasks(source(1), { "n.ts": "export const n = 2;" });
    await using redis = await redisServer();
    await using old = await worker("deno", stale, redis.url);
    const run = begin(folder, redis);
    await run.until(/The worker deno has other code/);
    await run.until(/Waiting for a worker.*tdrun worker tasks\.ts --redis redis:\/\/127/);
    assert.match(redis.ask("keys", "*"), /:r[\da-f]+-0$/m);
    assert.ok(redis.ask("keys", "*").split("\n").every((key) => redis.ask("pttl", key) !== "-1"));
    redis.ask("flushall");
    await using _right = await worker("bun", folder, redis.url);
    assert.deepEqual((await summaryOf(run)).results, { value: 1 });

    using copy = withTasks(source(1), { "n.ts": "export const n = 2;" });
    stale.write({ "n.ts": "export const n = 3;" });
    const waiting = begin(copy, redis);
    assert.match((await old.done).stderr, /n\.ts" has changed since this worker loaded it/);
    waiting.kill("SIGINT");
    const { status, cancelled } = await summaryOf(waiting);
    assert.deepEqual([status, cancelled], [130, ["value"]]);
  },
);

redisTest("keeps runs and files apart, sends no code or path, and serves a run from code", async () => {
  const tasks = `
    export const setupWorker = (state) => void (state.own = state.word);
    export const say = mark(async (state) => { touch("met-" + state.word); await until("met-a"); await until("met-b"); return [state.word, state.own]; });
    export const here = mark({ on: "main" }, () => context().worker);`;
  using folder = withTasks(tasks, {
    "p.yaml":
      "dag: [{ name: say, run: 'echo secret-command $word $1', args: [n] }, { name: n, function: add, args: [1, 2] }]",
    "main.ts":
      `import { Pipeline } from "tdrun"; import * as tasks from "./tasks.ts"; import process from "node:process";
      console.log(JSON.stringify((await Pipeline.from(tasks).start({ redis: process.argv[2], state: { word: "b" } })).results));`,
  });
  await using redis = await redisServer();
  const listed = folder.start(["p.yaml", "--json", "--word=c"], { TDRUN_REDIS_URL: redis.url });
  await listed.until(/Waiting for a worker/);
  const job = redis.ask("hgetall", /^.*:r[\da-f]+-0$/m.exec(redis.ask("keys", "*"))[0]);
  assert.match(job, /"name":"n"/);
  assert.ok(!job.includes(folder.dir));
  await using _yaml = await worker(OTHER, folder, redis.url, ["p.yaml"]);
  await using _both = await worker(OTHER, folder, redis.url, ["tasks.ts", "--workers=2"]);
  const [a, b, c] = await Promise.all([
    summaryOf(begin(folder, redis, "--word=a")),
    folder.script("main.ts", redis.url),
    summaryOf(listed),
  ]);
  assert.deepEqual([a.results, JSON.parse(b.stdout)], [{ say: ["a", "a"], here: "main" }, {
    say: ["b", "b"],
    here: "main",
  }]);
  assert.equal(c.results.say, "secret-command c 3");
  assert.doesNotMatch(a.stderr + b.stderr + c.stderr, /other code/);
});

redisTest("caches, fails fast, stops a loop, carries large values and runs here what a worker lacks", async () => {
  using folder = withTasks(`
    export const cached = mark({ cache: true, tags: "cache" }, (state) => (log.info("computed"), state.word + "!"));
    const big = stage("big", (size) => new Uint8Array(size).fill(7)), last = stage("last", (bytes) => bytes.at(-1));
    export const sizes = [last(big(3e6)).tags("size"), big(2 ** 26 + 1).named("huge").tags("size")];
    export const extra = fs.existsSync("extra") ? mark({ tags: "cache" }, () => context().worker) : [];
    // It counts between its writes, since Bun can miss a loop that is in a system call nearly all the time.
    export const spin = mark({ tags: "stop" }, () => { for (let n = 0;; n = (n + 1) % 1e6) if (n === 0) fs.appendFileSync("spin", "."); });
    export const bad = mark({ tags: "stop" }, async () => { await until("spin"); throw new Error("no"); });
    export const tidy = mark({ tags: "stop", after: [spin], always: true }, async () => {
      const before = fs.statSync("spin").size;
      await sleep(100);
      return fs.statSync("spin").size === before;
    });`);
  await using redis = await redisServer();
  await using _worker = await worker(OTHER, folder, redis.url, ["tasks.ts", "--workers=2"]);
  const run = (...flags) => summaryOf(begin(folder, redis, ...flags));
  const seen = [];
  for (const word of ["a", "a", "b"]) seen.push(await run("--tags=cache", `--word=${word}`));
  assert.deepEqual(seen.map(({ results, tasks }) => [results.cached, tasks.cached.reused]), [["a!", undefined], [
    "a!",
    "cache",
  ], ["b!", undefined]]);

  const { stderr } = await folder.tdrun("tasks.ts", `--redis=${redis.url}`, "--target=last", "--target=huge");
  assert.match(stderr, /\[last\] PASSED/);
  assert.match(stderr, /TransferError: A value cannot go through Redis: it is larger than 64 MiB/);
  const stopped = await run("--tags=stop", "--fail-fast");
  assert.deepEqual([stopped.cancelled, stopped.results.tidy], [["spin"], true]);
  folder.write({ extra: "" });
  const lacking = await run("--target=extra");
  assert.equal(lacking.results.extra, "main");
  assert.match(lacking.stderr, /does not have its function/);
});

redisTest("hands the jobs that it has fetched ahead to another worker when one is slow", async () => {
  using folder = withTasks(`
    const job = stage("job", (n) => n === 400 ? until("others") : n);
    export const jobs = Array.from({ length: 600 }, (_, n) => job(n));
    export const others = mark({ on: "main", after: jobs.toSpliced(400, 1) }, () => touch("others"));`);
  await using redis = await redisServer();
  await using _deno = await worker("deno", folder, redis.url, ["tasks.ts", "--workers=1"]);
  await using _bun = await worker("bun", folder, redis.url, ["tasks.ts", "--workers=1"]);
  const { passed, stderr } = await summaryOf(begin(folder, redis));
  assert.deepEqual([passed.length, occurrences(stderr, "started"), occurrences(stderr, "warning")], [601, 601, 0]);
});

test("hands back a job that arrives behind a slow one after the worker has stopped fetching ahead", async () => {
  const [places, slow] = [new Places(1, () => {}), Promise.withResolvers()];
  const running = places.use("a", () => slow.promise);
  const ofOtherQueue = places.use("b", () => Promise.resolve("ran"));
  for (const _ of ["first", "late"]) assert.equal(await places.use("a", () => Promise.resolve("ran")), undefined);
  slow.resolve("done");
  assert.deepEqual([await running, await ofOtherQueue], ["done", "ran"]);
});

redisTest("drains on SIGTERM", async () => {
  using folder = withTasks(
    `export const slow = mark(async () => { log.info("working"); await until("go"); return 1; }), next = mark({ after: [slow] }, () => 2);`,
  );
  await using redis = await redisServer();
  await using leaving = await worker(OTHER, folder, redis.url);
  const run = begin(folder, redis);
  await run.until(/working/);
  leaving.kill("SIGTERM");
  await leaving.until(/Stopping/);
  folder.write({ go: "" });
  assert.equal((await leaving.done).status, 143);
  await Promise.all([run.until(/\[slow\] PASSED/), run.until(/Waiting for a worker/)]);
  await using _next = await worker(OTHER, folder, redis.url);
  const { results, stderr } = await summaryOf(run);
  assert.deepEqual([results, occurrences(stderr, "working")], [{ slow: 1, next: 2 }, 1]);
});

redisTest("works over TLS with a password that it never shows, and refuses what it cannot reach", async () => {
  const password = "s3cr#t/word";
  using folder = withTasks(`export const a = mark(() => 1);`, certificates());
  const tls = ["cert", "key"].flatMap((part) => [`--tls-${part}-file`, join(folder.dir, part)]);
  await using redis = await redisServer((
    port,
  ) => ["--port", "0", "--tls-port", port, ...tls, "--tls-auth-clients", "no", "--requirepass", password]);
  using silent = await silentServer();
  const at = (login, port = redis.port, scheme = "rediss") => `${scheme}://${login}127.0.0.1:${port}/2`;
  const url = at(`:${encodeURIComponent(password)}@`);
  const env = { NODE_EXTRA_CA_CERTS: join(folder.dir, "ca") };
  const run = folder.start(["tasks.ts", `--redis=${url}`, "--html=r.html", "--log", "--verbose"], env);
  await run.until(/Waiting for a worker/);
  await using served = await worker(OTHER, folder, url, ["tasks.ts"], env);
  assert.equal((await run.done).status, 0);
  served.kill("SIGTERM");

  const refusals = [
    [at(":s3crwrong@"), /rediss:\/\/:\*\*\*@127.*password or the user is wrong/],
    [at(""), /wants a password/],
    [url, /certificate|issuer/i, {}],
    [at(`:${password}@`), /must be of the form.*%23/],
    [at(":s3cr@", silent.port, "redis"), /did not answer in 4 s/],
  ];
  const outcomes = await Promise.all(
    refusals.map(([url, , own = env]) => folder.start(["tasks.ts", `--redis=${url}`], own).done),
  );
  outcomes.forEach((outcome, place) => assertRefused(outcome, refusals[place][1]));
  await redis.stop();
  assertRefused(await folder.tdrun("worker", "tasks.ts", `--redis=${url}`), /nothing listens there/);
  assertRefused(await folder.tdrun("worker", "tasks.ts"), /needs a Redis/);
  assert.equal((await folder.start(["tasks.ts", "--no-redis"], { TDRUN_REDIS_URL: url }).done).status, 0);

  const files = readdirSync(folder.dir, { recursive: true }).filter((path) => /\.(run|log|html)$/.test(path));
  const said = [await run.done, await served.done, ...outcomes].map(({ stdout, stderr }) => stdout + stderr);
  assert.ok(files.length >= 3);
  assert.doesNotMatch([...said, ...files.map(folder.read)].join(), /s3cr/);
});

redisTest(
  "fails a task once, with Redis's error, whose result, write or read does not fit under maxmemory",
  async () => {
    using folder = withTasks(`
    const large = () => (fs.appendFileSync("ran", "."), new Uint8Array(8e6));
    export const setupState = (state) => void (state.large = new Uint8Array(8e6));
    export const result = mark(() => large());
    export const write = mark((state) => withLock(() => void (state.written = large())));
    export const read = mark((state) => state.large.length);
    export const argument = stage("argument", (bytes) => bytes.length)(new Uint8Array(8e6));
    export const small = mark(() => 1);`);
    await using redis = await redisServer((port) => ["--port", port, "--maxmemory", "8mb"]);
    await using _worker = await worker(OTHER, folder, redis.url);
    const { stderr, status } = await folder.tdrun("tasks.ts", `--redis=${redis.url}`, "--workers=1");
    for (const name of ["result", "write", "read", "argument"]) {
      assert.match(stderr, new RegExp(`FAILED ${name}\\n.*Redis did not .*OOM command not allowed`));
    }
    assert.match(stderr, /\[small\] PASSED/);
    assert.deepEqual([status, folder.read("ran")], [1, ".."]);
  },
);

redisTest("fails a task whose result can no longer be fetched, and one that keeps losing its connection", async () => {
  using folder = withTasks(`
    export const large = mark(async () => { log.info("working"); await until("go"); return new Uint8Array(1e6); });
    export const cut = mark(async () => { fs.appendFileSync("ran", "."); log.info("try", fs.statSync("ran").size); await until("never"); });`);
  await using redis = await redisServer();
  await using _worker = await worker(OTHER, folder, redis.url);
  const denied = begin(folder, redis, "--target=large");
  await denied.until(/working/);
  redis.ask("acl", "setuser", "default", "-getdel");
  folder.write({ go: "" });
  const { tasks, stderr } = await summaryOf(denied);
  assert.match(tasks.large.error.message, /NOPERM.*getdel/);
  assert.equal(occurrences(stderr, "working"), 1);

  redis.ask("acl", "setuser", "default", "+getdel");
  const run = begin(folder, redis, "--target=cut");
  for (const count of [1, 2, 3]) {
    await run.until(new RegExp(`(\\[cut\\] try[^]*){${count}}`));
    redis.ask("client", "kill", "type", "pubsub");
  }
  assert.match((await summaryOf(run)).tasks.cut.error.message, /has lost its connection to Redis 3 times/);
});

redisTest("refuses at the start a server that lacks what it needs, and takes the rules that it suggests", async () => {
  using folder = withTasks(`export const a = mark(() => 1);`);
  await using redis = await redisServer();
  await using renamed = await redisServer((port) => ["--port", port, "--rename-command", "GETDEL", ""]);
  await using replica = await redisServer((port) => ["--port", port, "--replicaof", "127.0.0.1", String(redis.port)]);
  const as = (user, ...rules) => {
    redis.ask("acl", "setuser", user, "on", ">word", "~tdrun:*", "&tdrun:*", "+@all", "-@dangerous", "+info", ...rules);
    return redis.url.replace("//", `//${user}:word@`);
  };
  const refusals = [
    [renamed.url, /refuses GETDEL \(ERR unknown command.*Use Redis 6\.2/],
    [replica.url, /read-only replica/],
    [as("a", "-pubsub"), /refuses PUBSUB \(NOPERM.*Give its user the rules/],
    [as("b", "-subscribe"), /refuses SUBSCRIBE \(NOPERM/],
    [as("c", "-xadd"), /refuses XADD/],
    [as("d", "resetchannels"), /refuses PUBLISH/],
  ];
  for (const [url, pattern] of refusals) {
    const outcomes = await Promise.all(
      [[], ["worker"]].map((verb) => folder.tdrun(...verb, "tasks.ts", `--redis=${url}`)),
    );
    for (const outcome of outcomes) assertRefused(outcome, pattern);
  }
  assert.equal(redis.ask("keys", "*"), "");
  await using _worker = await worker(OTHER, folder, as("e"));
  assert.equal((await folder.tdrun("tasks.ts", `--redis=${as("e")}`)).status, 0);
});

/** One address for whichever server `port()` names when a connection is made, as a DNS name is in a failover. */
async function movingAddress(port) {
  const server = createServer((near) => {
    const far = connect(port(), "127.0.0.1");
    for (const [from, to] of [[near, far], [far, near]]) {
      from.on("error", () => {}).on("close", () => to.destroy()).pipe(to);
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `redis://127.0.0.1:${server.address().port}`, [Symbol.dispose]: () => server.close() };
}

redisTest("follows a failover that leaves the connections open", async () => {
  using folder = withTasks(LOCKED);
  await using old = await redisServer();
  await using next = await redisServer();
  let primary = old;
  using address = await movingAddress(() => primary.port);
  await using served = await worker(OTHER, folder, address.url, ["tasks.ts", "--workers=2"]);
  const run = begin(folder, address);
  await run.until(/holding/);
  old.ask("replicaof", "127.0.0.1", String(next.port));
  await Promise.all([run, served].map(({ until }) => until(/it has become a read-only replica/)));
  primary = next;
  await Promise.all([served.until(/Redis is back/), run.until(/holding[^]*holding/)]);
  folder.write({ go: "" });
  const { ok, state } = await summaryOf(run);
  assert.deepEqual([ok, state.count], [true, 11]);
});

redisTest(
  "carries bytes just under 64 MiB as an argument, a result and a value of the state, and no more",
  async () => {
    using folder = withTasks(`
    const [under, over] = [2 ** 26 - 100, 2 ** 26 + 1];
    export const setupState = (state) => void Object.assign(state, { under: new Uint8Array(under), over: new Uint8Array(over) });
    const make = stage("make", (size) => new Uint8Array(size)), size = stage("size", (bytes) => bytes.length);
    const read = stage("read", (key) => context().state[key].length);
    const write = stage("write", (size) => void (context().state.written = new Uint8Array(size)));
    export const fitting = [size(make(under)), read("under"), write(under)];
    export const others = [make(over), size(new Uint8Array(over)), read("over"), write(over)].map((task, n) => task.named("over" + n));`);
    await using redis = await redisServer();
    await using _worker = await worker("bun", folder, redis.url);
    const { stdout, stderr } = await folder.tdrun("tasks.ts", `--redis=${redis.url}`, "--workers=1", "--no-record");
    assert.match(stdout, /4 passed, 4 failed/, stderr);
    for (const n of [0, 1, 2, 3]) assert.match(stderr, new RegExp(`FAILED over${n}\\n.*larger than 64 MiB`));
  },
);
