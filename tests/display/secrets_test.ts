import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { secret } from "../../mod.ts";
import { MaskedStream } from "../../lib/display/secrets/masked_stream.ts";
import { assertRefused, IMPORTS, project, runScript } from "../harness/project.ts";
import { redisServer, redisTest, worker } from "../harness/redis.ts";
import { webServer } from "../harness/servers.ts";

const HEAD = `${IMPORTS}import { secret } from "tdrun";\nimport process from "node:process";\n`;

/** Each secret of these tests starts so, and a long one also ends so. */
const LEAK = /Zq7|WnE3/;

const LONG = `Zq7${"0123456789".repeat(25)}Zq7end`;

function assertSaid({ stderr }, ...lines) {
  for (const line of lines) assert.ok(stderr.includes(`${line}\n`), `No ${line} in:\n${stderr}`);
}

test("masks keys named like secrets in the console, files and notifications, but not in the data of --json", async () => {
  using web = await webServer();
  using folder = project({
    "tdrun.yaml": `notify: { webhook: "${web.url}" }`,
    "state.yaml": "db: { user: admin, password: Zq7-nested }",
    "tasks.ts": `${HEAD}
      export const viaSh = mark((s) => sh\`echo \${s.db.password}; exit 1 \${"Bearer " + s.shtoken}\`);
      const login = mark(() => ({ password: "Zq7-" + "x".repeat(60) }));
      export const viaArg = stage("viaArg", () => { throw new Error("no"); })(login);
      const urls = mark((s) => ["one", "two"].map((n) => s[n + "_token"]).concat(s.shtoken));
      export const fetched = stage("fetched", (url) => { throw new Error("Cannot get " + url); }).map(urls);
      export const skips = mark((s) => skip("not with " + s.one_token));`,
  });
  const outcome = await folder.json(
    ...["tasks.ts", `--shtoken=${LONG}`, "--one_token=Zq7-one", "--two_token=Zq7-two", "--state-file=state.yaml"],
    ...["--html=r.html", "--junit=j.xml", "--trace=t.json", "--log", "--verbose"],
  );
  const { state, results, stdout: _stdout, ...shown } = outcome;
  const files = readdirSync(folder.dir).filter((name) => /\.(html|xml|json|log)$/.test(name));
  assert.ok(files.length >= 4 && web.requests.length === 1);
  for (const text of [JSON.stringify(shown), JSON.stringify(web.requests[0].body), ...files.map(folder.read)]) {
    assert.doesNotMatch(text, LEAK);
  }
  assertSaid(outcome, "[viaSh] ***", 'exit 1 "Bearer ***…"', "called with: { password: '***'... 24 more characters }");
  assert.deepEqual(outcome.failed.filter((name) => name.includes("[")), [
    "fetched[***]",
    "fetched[***] (2)",
    "fetched[***…***]",
  ]);
  assert.deepEqual([state.shtoken, state.db.password, results.urls[0]], [LONG, "Zq7-nested", "Zq7-one"]);
});

test("masks a secret that is escaped, encoded, coloured, split or overlaps another", async () => {
  using folder = project({
    "tasks.ts": `${HEAD}
      const odd = secret("Zq7'a \\"b\\"/c\\\\d&é");
      const key = secret("{\\n  Zq7-first-line\\n  Zq7-second-line\\n}\\n");
      secret(["abcdZq7", "Zq7efgh", "Zq7-colour"]);
      console.log("top", odd);
      export const show = mark(async () => {
        console.log(JSON.stringify({ odd, key }), { odd, key }, encodeURIComponent(odd), new URLSearchParams({ odd }) + "");
        for (const user of ["", "ab:", "abc:", "abcd:"]) console.log("basic", Buffer.from(user + odd).toString("base64"));
        console.log(Object.assign(new URL("https://me@host/"), { password: secret("Zq7@a b&c") }).href);
        console.log(Buffer.from("x".repeat(30) + secret("Zq7".repeat(20))).toString("base64").replace(/.{76}/, "$&\\n"));
        for (const line of key.split("\\n")) console.log(line);
        console.log("both abcdZq7efgh,", "Zq\\x1b[1;31m7-col\\x1b[mour");
        for (const sign of "split " + odd + "\\n") process.stdout.write(sign);
        await sh\`printf 'slowly Zq7-'; /bin/sleep 0.7; printf 'colour!\\n'\`;
      });`,
  });
  const outcome = await folder.tdrun("tasks.ts");
  assert.equal(outcome.status, 0, outcome.stderr);
  assert.doesNotMatch(outcome.stderr, /Zq|WnE3|colour/);
  assertSaid(outcome, "top ***", "[show] {", "both ***, ***", "split ***", "***!");
  assert.deepEqual(outcome.stderr.match(/basic .*/g).map((line) => /^basic \w{0,8}\*\*\*[\w=]{0,4}$/.test(line)), [
    ...[true, true, true, true],
  ]);
});

const EVERYWHERE = `${HEAD}
  const top = secret("Zq7-top-" + process.pid);
  export const setupState = (s) => { s.apiToken = "Zq7-setup"; console.log("setup", s.apiToken); };
  const work = (s) => {
    const { name } = context();
    const db = s[name + "Db"] = {};
    log.info("says", top, process.env.VAULT, secret("Zq7-own-" + name), s[name + "Token"] = "Zq7-key-" + name,
      s[name + "Session"] = "Zq7-named-" + name, db.password = "Zq7-inner-" + name);
    return "Zq7-own-" + name;
  };
  export const a = mark({ on: "main" }, (s) => work(s));
  export const b = mark({ on: "worker" }, (s) => work(s));
  export const c = mark({ on: "process" }, (s) => work(s));
  export const d = mark({ on: "async" }, (s) => work(s));`;

async function assertMaskedEverywhere(folder, ...args) {
  const names = ["a", "b", "c", "d"];
  const flags = ["--secret=VAULT", ...names.flatMap((name) => ["--secret", `${name}Session`])];
  const outcome = await folder.start(["tasks.ts", "--json", ...flags, ...args], { VAULT: "Zq7-variable" }).done;
  assertSaid(outcome, "setup ***", ...names.map((name) => `[${name}] says *** *** *** *** *** ***`));
  assert.doesNotMatch(outcome.stderr, /Zq7|warning/);
  const { results, state } = JSON.parse(outcome.stdout);
  assert.deepEqual([results.b, state.bSession, state.bToken, state.secret], ["***", "***", "Zq7-key-b", "VAULT"]);
}

test("learns of secrets from the top level, setupState and tasks in every place", async () => {
  using folder = project({ "tasks.ts": EVERYWHERE });
  await assertMaskedEverywhere(folder);
});

redisTest("learns of the secrets of a Redis worker, which has variables of its own", async () => {
  using folder = project({ "tasks.ts": EVERYWHERE });
  await using redis = await redisServer();
  await using _worker = await worker("bun", folder, redis.url, ["tasks.ts"], { VAULT: "Zq7-elsewhere" });
  await assertMaskedEverywhere(folder, `--redis=${redis.url}`);
});

test("masks what a cached or resumed task made secret, and the log of a secret that has been rotated", async () => {
  using folder = project({
    "tasks.ts": `${HEAD}
      const login = mark({ cache: true }, () => {
        log.info("with", process.env.VAULT);
        return { id: secret("Zq7-" + "session"), wide: secret("Zq7-" + "日本語") };
      });
      export const use = stage("use", ({ id, wide }) => { throw new Error(id + " " + wide + " " + id.length); })(login);
      export const each = stage("each", () => {}).map(stage("ids", ({ id }) => [id]).cache()(login));`,
  });
  const run = (value, ...args) => folder.start(["tasks.ts", "--secret", "VAULT", ...args], { VAULT: value }).done;
  await run("Zq7-old");
  const cached = await run("Zq7-new");
  assert.match(cached.stderr, /cache +\[login\] with \*\*\*/);
  assert.match((await run("Zq7-new", "--dry-run")).stdout, /each\[\*\*\*\]/);
  const resumed = await run("Zq7-new", "--resume");
  assert.doesNotMatch(resumed.stderr, /\[login\] with/);
  for (const outcome of [cached, resumed]) {
    assertSaid(outcome, "Error: *** *** 11");
    assert.doesNotMatch(outcome.stderr, LEAK);
  }
});

test("leaves counts, switches and words alone, and a short password except after its key", async () => {
  const line = "test true 5 1000000 wordpiece /run/token1234567890 Bearer REGION";
  using folder = project({
    "state.json": JSON.stringify({
      ...{ tokens: 5, maxTokens: "1000000", maxToken: 1000000, tokenizer: "wordpiece", useToken: "true" },
      ...{ tokenFile: "/run/token1234567890", token: { type: "Bearer" }, password: "test", dbPassword: "postgres" },
    }),
    "tasks.ts": `${HEAD}export const postgres = mark((s) => log.info("${line}", { password: s.password }));`,
  });
  const args = ["tasks.ts", "--state-file=state.json", "--secret=REGION", "--json"];
  const outcome = await folder.start(args, { REGION: "Zq7-north" }).done;
  assertSaid(outcome, `[postgres] ${line} { password: '***' }`);
  assert.deepEqual(JSON.parse(outcome.stdout).passed, ["postgres"]);
});

test("warns of a name that names nothing, and never repeats the value of --secret=VALUE", async () => {
  using folder = project({
    "tasks.ts": `${HEAD}export const a = mark((s) => log.info("got", s.secret));
      export const setupState = (s) => { if (s.fail) throw new Error("Refused " + s.secret); };`,
  });
  const misspelt = await folder.start(["tasks.ts", "--secret", "MY_VUALT"], { MY_VAULT: "x" }).done;
  assert.match(misspelt.stderr, /warning: The secret "MY_VUALT" is neither .* Did you mean "MY_VAULT"\?/);
  const released = await folder.json("tasks.ts", "--secret=swordfish");
  assert.match(released.stderr, /got \*\*\*\n[^]*warning: The name of a secret is neither/);
  assert.deepEqual([released.status, released.state.secret], [0, "swordfish"]);
  assert.doesNotMatch(released.stderr, /swordfish/);
  assertRefused(await folder.tdrun("tasks.ts", "--secret=swordfish", "--fail=1"), /Error: Refused \*\*\*\n/);
});

test("the library masks events and errors, and keeps results and the state", async () => {
  const { printed } = await runScript(`
    const read = mark((s) => (log.info(s.pin), s.pin));
    const fail = stage("fail", (pin) => { throw new Error("Wrong " + pin); })(read);
    const run = new Pipeline([fail]).start({ state: { pin: "Zq7-pin" }, secrets: ["pin"], on: "main" });
    const texts = [];
    for await (const event of run) if (event.type === "taskOutput") texts.push(event.text);
    const { tasks, state, result } = await run;
    console.log(JSON.stringify([texts, tasks.fail.error.message, tasks.fail.error.inputs, state.pin, result(read)]));`);
  assert.deepEqual(printed, [["***"], "Wrong ***", ['"***"'], "Zq7-pin", "Zq7-pin"]);
});

test("holds back the start of a secret in an unfinished line, wherever that is split", () => {
  secret(["Zq7-Zq7-piece", "piece-and-more"]);
  const line = "Zq Zq7-Zq7-Zq7-piece-and-more, Z?";
  for (let size = 1; size <= line.length; size++) {
    const stream = new MaskedStream();
    const shown = line.match(new RegExp(`.{1,${size}}`, "g")).map((piece) => stream.continue(piece, false));
    assert.equal(shown.join(""), "Zq Zq7-***, Z?");
  }
  const typed = new MaskedStream();
  const echoes = [..."Zq Zq7-Zq7-piece"].map((sign) => typed.continue(sign, true));
  assert.deepEqual([echoes.filter(Boolean), typed.end("!")], [[..."Zq Zq7"], "***!"]);
});

test("masks in a report what a task had printed before it became a secret", async () => {
  using folder = project({
    "tasks.ts": `${HEAD}
      const login = stage("login", () => (console.log("got Zq7" + "-session"), "Zq7" + "-session"));
      export const use = stage((token) => void secret(token))(login);`,
  });
  await folder.tdrun("tasks.ts", "--junit=r.xml", "--html=r.html");
  for (const report of ["r.xml", "r.html"]) assert.match(folder.read(report), /got \*\*\*/);
});
