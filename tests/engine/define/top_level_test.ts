// A task on a Worker sees what it would on the main thread, or the user is told.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { Findings } from "../../../lib/engine/define/top_level/findings.ts";
import { libraryCallAt, Program } from "../../../lib/engine/define/top_level/program.ts";
import { samples } from "../../harness/manual.ts";
import { HELPERS, IMPORTS, launch, onDeno, project, root, runScript, runTasks } from "../../harness/project.ts";

const warningsIn = (stderr) => stderr.match(/^warning: .*(\n {2}at .*)?/gm) ?? [];
const namesOn = (tasks, isWanted) => Object.keys(tasks).filter((name) => isWanted(tasks[name].worker));

const SETTINGS = `
  export let region: string = "old";
  export const limits: Record<string, string> = { size: "old" };
  export function setRegion(name: string): void { region = name; }
  export default function current() { return region; }`;

test("runs a task on the main thread if it reads what was set there after the import", async () => {
  const { printed, stderr } = await runScript(
    `import { once } from "tdrun";
    import * as settings from "./settings.ts";
    import current, { limits as bounds, setRegion } from "./again.ts";
    let plain = "old", viaMain = "old", viaSetup = "old", picked = "old", inOnce = "old", count = 0
    var legacy: string | undefined
    const config = { mode: "old", deep: { mode: "old" } }, merged = { mode: "old" }, passed = { mode: "old" };
    const list: string[] = [], table = new Map<string, string>(), groups = new Map([["a", []]]), cast = {};
    const alias = { config };
    const byTest = import.meta.main ? "new" : "old";
    class Store { #value = "old"; static mode = "old"; put(value) { this.#value = value; } get value() { return this.#value; } }
    const store = new Store();
    function makeCell() { let value = "old"; return { read: () => value, write(next) { value = next; } }; }
    const cell = makeCell();
    const helper = (): string => \`\${plain}\`;
    const logged = (fn) => (...args) => fn(...args);
    const reading = (read) => stage("factory", () => read());
    once(() => { inOnce = "new"; });
    class Suite { @mark method() { return this.other(); } other() { return plain; } }
    class Base { run() { return this.step(); } }
    class Derived extends Base { step() { return plain; } }
    export function exported() { return viaMain; }
    const tasks = {
      plain: stage(() => plain),
      helper: stage(() => helper()),
      wrapped: stage(logged(() => viaMain)),
      factory: reading(() => legacy),
      viaSetup: mark(() => viaSetup),
      picked: mark({ retry: 1 }, function () { return picked; }),
      inOnce: stage(() => inOnce),
      count: stage(() => count++ ? "new" : "old"),
      member: stage(() => config.mode),
      deep: stage(() => { const { deep } = config; return deep.mode; }),
      alias: stage(() => alias.config.mode),
      merged: stage(() => merged.mode),
      passed: stage(() => passed.mode),
      cast: stage(() => cast.mode),
      list: stage(() => list[0]),
      table: stage(() => table.get("key")),
      groups: stage(() => groups.get("a")[0]),
      store: stage(() => store.value),
      static: stage(() => Store.mode),
      cell: stage(() => cell.read()),
      global: stage(() => globalThis.mode),
      byTest: stage(() => byTest),
      setter: stage(() => current()),
      namespace: stage(() => settings.region),
      lazy: stage(async () => (await import("./settings.ts")).region),
      renamed: stage(() => bounds.size),
      object: stage({ run() { return plain + ""; } }),
      inherited: stage(new Derived()),
      setupState() { viaSetup = "new"; },
    };
    function fill(target) { target.mode = "new"; }
    async function main() {
      viaMain = "new";
      ({ picked } = { picked: "new" });
      ["new"].forEach((item) => list.push(item));
      const scheduler = new Scheduler().add(tasks, Suite, stage("asked", () => [plain]).on("worker")).register(exported);
      const { results, tasks: { asked } } = await scheduler.start();
      console.log(JSON.stringify({ results, asked }));
    }
    if (import.meta.main) {
      plain = "new"; legacy ??= "new"; count += 1;
      config.mode = config.deep.mode = "new";
      (cast as { mode?: string }).mode = Store.mode = globalThis.mode = bounds["size"] = "new";
      Object.assign(merged, { mode: "new" });
      fill(passed); table.set("key", "new"); groups.get("a")!.push("new");
      store.put("new"); cell.write("new"); setRegion("new");
      await main();
    }`,
    { "settings.ts": SETTINGS, "again.ts": `export * from "./settings.ts";\nexport { default } from "./settings.ts";` },
  );
  assert.deepEqual(Object.entries(printed.results).filter(([, value]) => value !== "new"), []);
  assert.equal(Object.keys(printed.results).length, 30);
  assert.match(printed.asked.error.message, /cannot run on a Worker because it reads plain, which main\.ts:\d+ sets/);
  assert.match(warningsIn(stderr).join(), /^warning: Task "\w+" runs on the main thread because it reads \w+/);
});

test("counts all of a script that a Worker does not import", async () => {
  const { printed, stderr } = await runScript(
    `import { setRegion } from "./settings.ts";
    import * as tasks from "./tasks.ts";
    import "./plugin.ts";
    function unused() { tasks.flags.dry = true; }
    setRegion("new");
    console.log(JSON.stringify((await new Pipeline(tasks).start()).results));`,
    {
      "settings.ts": SETTINGS,
      "plugin.ts": `import { limits } from "./settings.ts";\nlimits.size = "new";`,
      "tasks.ts": `${IMPORTS}import { limits, region } from "./settings.ts";
        export const flags = { dry: false };
        export const a = mark(() => region), b = mark(() => limits.size);
        export const c = mark({ on: "worker" }, () => [flags.dry]);`,
    },
  );
  assert.deepEqual(printed, { a: "new", b: "new", c: [false] });
  assert.match(stderr, /"a" runs on the main thread because it reads region, which settings\.ts:4 sets/);
});

test("leaves a task on its Worker if each thread is meant to have its own, or the variable is another", async () => {
  const { printed, stderr } = await runScript(`
    const start = Date.now();
    let client: { id: number } | undefined, calls = 0, connection, name = "old", early = 0;
    const cache = new Map<number, number>(), options = { out: "dist", verbose: false, since: Date.now() };
    const first = name, names: string[] = [];
    const connect = () => client ??= { id: Math.random() };
    function square(n: number) { if (!cache.has(n)) cache.set(n, n * n); return cache.get(n); }
    function total(items) { let sum = 0; const seen = []; items.forEach((n) => { sum += n; seen.push(n); }); return sum; }
    function prepare() { early = 1; }
    prepare();
    const made = ["x", "y"].map((each) => { names.push(each); return stage(each, () => names.length); });
    const tasks = {
      lazy: stage(() => connect().id > -1), lazyToo: stage(() => !connect()),
      memo: stage(() => square(3)), local: stage(() => total([1, 2])),
      counter: stage(() => ++calls), hook: stage(() => connection),
      shadow: stage((name: string) => name)("given"),
      inner: stage(() => { const { name } = { name: 1 }; for (const start of [name]) return start; }),
      caught: stage(() => { try { throw 1; } catch (name) { return name; } }),
      key: stage(() => ({ name: "name", start: /name/.source }).name),
      otherKey: stage(() => options.out), copy: stage(() => first), early: stage(() => early),
      laps: stage(() => { const began = Date.now(); const lap = () => Date.now() - began; return lap(); }),
      clock: stage(() => Date.now() - performance.now()),
      setupWorker,
    };
export function setupWorker() { connection = "open"; }
    if (import.meta.main) {
      name = "new"; options.verbose = true; connection = undefined;
      connect(); square(2); total([3]);
      const summary = await new Pipeline([tasks, made]).start();
      console.log(Date.now() - start, names.sort());
      console.log(JSON.stringify(summary.tasks));
    }`);
  assert.equal(stderr, "");
  assert.deepEqual(namesOn(printed, (worker) => !worker.startsWith("thread")), []);
});

test("takes no notice of a guard that does not run", async () => {
  const { stderr } = await runTasks(`let dry = false;
    export const a = mark({ on: "worker" }, () => dry);
    if (import.meta.main) dry = true;`);
  assert.doesNotMatch(stderr, /warning|FAILED/);
});

test("warns of a variable that one task changes and other code only reads", async () => {
  const { stderr } = await runScript(`let token;
    const found = [], seen = new Set();
    const tasks = {
      login: stage(() => { token = "t"; }), use: stage(() => token),
      scan: stage(() => void found.push(1)),
      visit: stage(() => void seen.add(1)), count: stage(() => seen.size).on("main"),
    };
    if (import.meta.main) await new Pipeline(tasks).start().then(() => console.log(found.length));`);
  const warnings = warningsIn(stderr);
  assert.equal(warnings.length, 3, stderr);
  assert.match(warnings[0], /"login" changes token, and task "use" reads it.*shared state.*\n {2}at main\.ts:5/);
  assert.match(warnings[1], /"scan" changes found, and the main thread, at main\.ts:9, reads it/);
  assert.match(warnings[2], /"visit" changes seen, and task "count" reads it/);
});

test("warns once of each top-level value that can differ between threads, if a task depends on it", async () => {
  using folder = project({
    "in/a.csv": "",
    "ids.ts": `import { randomUUID as newId } from "node:crypto";\nexport const runId = newId();`,
    "tasks.ts": `${IMPORTS}import { once } from "tdrun";
      import fs, { mkdtempSync, readdirSync } from "node:fs";
      import { runId } from "./ids.ts";
      const temp = mkdtempSync("build-");
      const stamp = () => new Date().toISOString();
      const day = stamp().slice(0, 10), out = \`out/\${day}\`;
      const path = (name: string) => out + name;
      let seed; seed = Math.random();
      const files = []; for (const file of fs.readdirSync("in")) files.push(file);
      const job = (name, input) => stage(name, () => input);
      export const differ = [
        stage("a", () => temp), stage("b", () => [temp]), stage("c", () => path("x")), stage("d", () => runId),
        stage("e", () => seed), stage("f", () => files.length),
        readdirSync("in").map((item, index) => stage("g" + index, () => item)),
        readdirSync("in").map((entry, index) => job("h" + index, entry)),
      ];
      for (const [index, each] of readdirSync("in").entries()) differ.push(stage("i" + index, () => each));

      const started = performance.now(), fixed = once(() => mkdtempSync("build-")), epoch = new Date(0);
      const randomInt = (n) => n, three = randomInt(3);
      const parse = stage("parse", (file: string) => file + stamp() + fixed + epoch + three);
      export const same = [
        readdirSync("in").map((file) => parse(file, started)),
        readdirSync("in").map((file) => { const full = "in/" + file; return stage(\`j \${file}\`, () => full); }),
        readdirSync("in").map((file) => mark({ name: "k" + file }, () => [file])),
        readdirSync("in").map((file) => stage(() => ({ file })).named("l" + file)),
        readdirSync("in").map((file) => job("m" + file, file)),
        stage("n", () => started).on("main"),
        mark({ name: "o", after: differ.flat() }, () => three),
      ];`,
  });
  const { status, stderr } = await folder.json("tasks.ts");
  assert.equal(status, 0, stderr);
  const found = warningsIn(stderr).map((text) =>
    /depends on (\w+), .* takes from (.*?)\. .*once\(.*\n {2}at (.*)/.exec(text)?.slice(1).join(", ") ?? text
  );
  assert.deepEqual(found.sort(), [
    "day, the clock, tasks.ts:6",
    "each, a folder's listing, tasks.ts:18",
    "entry, a folder's listing, tasks.ts:16",
    "file, a folder's listing, tasks.ts:10",
    "item, a folder's listing, tasks.ts:15",
    "runId, random numbers, ids.ts:2",
    "seed, random numbers, tasks.ts:9",
    "temp, a new temporary path, tasks.ts:5",
  ]);
});

test("finds nothing in the examples and in the samples of the docs", () => {
  using folder = project(Object.fromEntries(samples()));
  const examples = readdirSync(join(root, "examples")).filter((name) => name.endsWith(".ts"));
  let count = 0;
  // A sample may need a network or a file, so it is not run: each function given to tdrun stands for a task.
  for (
    const path of [
      ...samples().map(([name]) => join(folder.dir, name)),
      ...examples.map((name) => join(root, "examples", name)),
    ]
  ) {
    const url = pathToFileURL(path).href;
    const source = new Program().module(url);
    const { tokens, functions } = source;
    const given = functions.filter(({ start }) =>
      (libraryCallAt(source, tokens.at(start).parent - 1) ?? "once") !== "once"
    );
    const tasks = new Map(given.map(({ start, range }) => {
      const names = tokens.all.slice(...range).filter(({ kind, text }) => kind === "name" && text[0] !== "#");
      const body = (0, eval)(`() => [${names.map(({ text }) => `[].${text}`)}]`);
      const site = { key: String(start), frames: [{ module: url, line: tokens.at(start).line }] };
      return [{ body, site }, { name: String(start), onMain: false }];
    }));
    const findings = new Findings({ roots: [url], script: url, tasks });
    for (const definition of tasks.keys()) {
      assert.deepEqual([findings.staleRead(definition, url), ...findings.warnings(definition, url)], [undefined], path);
      count++;
    }
  }
  assert.ok(count > 30);
});

test("keeps a task from a Worker that would load other code, but not from one that loads the same", async () => {
  const run = async (text, by) => {
    const edit = `() => {
      fs.writeFileSync("factor.ts", "export const factor = ${text};");
      fs.writeFileSync("made.ts", "export default 5;");
    }`;
    using folder = project({
      "factor.ts": "export const factor = 1;",
      "made.ts": "export default 0;",
      "tasks.ts": `${IMPORTS}${HELPERS}import { factor } from "./factor.ts";
        export const ${by} = ${by === "edit" ? `mark({ on: "main" }, ${edit})` : edit};
        const after = ${by === "edit" ? "[edit]" : "[]"};
        export const use = mark({ after }, async () => [factor, (await import("./made" + ".ts")).default]);
        export const asked = mark({ after, on: "process" }, () => factor);`,
    });
    return await folder.json("tasks.ts");
  };
  for (const by of ["edit", "setupState"]) {
    const [changed, same] = await Promise.all([run(100, by), run(1, by)]);
    assert.deepEqual([changed.results.use, changed.tasks.use.worker], [[1, 5], "main"]);
    assert.match(changed.stderr, /"use" runs on the main thread because factor\.ts has changed since it was loaded/);
    assert.match(changed.tasks.asked.error.message, /factor\.ts has changed/);
    assert.deepEqual([same.results.use, same.results.asked, warningsIn(same.stderr)], [[1, 5], 1, []]);
  }
});

const VARIABLES = `${IMPORTS}import process from "node:process";
  process.env.MODE = "default";
  process.env.GROWN = (process.env.GROWN ?? "") + "x";
  const change = () => { process.env.TARGET = "prod"; process.env.MODE = "set"; delete process.env.HOME; };
  const see = stage("see", async () => [
    ["TARGET", "MODE", "GROWN", "HOME"].map((name) => process.env[name] ?? "").join(),
    (await sh({ quiet: true })\`printf %s "$TARGET,$MODE,$GROWN,$HOME"\`).stdout,
  ]);
  const early = process.env.TARGET ?? "unset";
  export const all = [...["worker", "async", "process"].map((on) => see().on(on)), stage("early", () => [early])];`;

test("gives every task and its commands the variables that setupState or the script has set", async () => {
  using folder = project({
    "tasks.ts": `${VARIABLES}\nexport function setupState() { change(); }`,
    "main.ts": `${VARIABLES}
      if (import.meta.main) { change(); console.log(JSON.stringify((await new Pipeline(all).start()).results)); }`,
  });
  const { results, stderr } = await folder.json("tasks.ts");
  for (const each of [results, JSON.parse((await folder.script("main.ts")).stdout)]) {
    assert.deepEqual(Object.values(each).flat().sort(), [...Array(6).fill("prod,set,x,"), "unset"]);
  }
  assert.match(stderr, /"early" runs on the main thread because tasks\.ts:10 reads process\.env\.TARGET before/);
});

test("needs no permission for the environment, or for other folders", { skip: !onDeno }, async () => {
  using folder = project({
    "one.ts": "export const one = 1;",
    "main.ts": `${IMPORTS}import { one } from "./one.ts";
      let calls = 0;
      const a = stage("a", () => one + calls++).on("worker");
      if (import.meta.main) console.log(JSON.stringify((await new Pipeline([a]).start()).results));`,
  });
  await folder.script("one.ts");
  const flags = ["run", "--no-prompt", `--allow-read=${folder.dir},${root}`, "main.ts"];
  const { stdout, stderr } = await launch([process.execPath, ...flags], { cwd: folder.dir }).done;
  assert.deepEqual([stdout, stderr], ['{"a":1}\n', ""]);
});

test("names the shortest way out: an export, or setupWorker", async () => {
  const { stderr } = await runScript(`
function spin() {}
    const main = async () => console.log((await new Scheduler().register(spin, "a").start()).ok);
    if (import.meta.main) await main();`);
  assert.match(stderr, /"a" runs on the main thread because its function spin is not exported\. Export spin from main/);

  const { tasks } = await runTasks(`class Names { next() {} }
    export function setupState(state) { state.names = new Names(); }
    export const greet = mark((state) => state.names.next());`);
  assert.match(tasks.greet.error.message, /^state\.names is an instance of Names.*Set it in setupWorker/);
});
