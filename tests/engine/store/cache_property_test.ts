// Two copies of a random project get the same random edits. One uses the cache, the other is run with --force.
import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { IMPORTS, project } from "../../harness/project.ts";

const PACKAGES = ["core", "(shop)", "[id]", "app"];
const STEPS = 14;

/** All that a task can tell of a folder. The task file has the same function. */
function describe(path) {
  const stats = fs.lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return null;
  if (stats.isSymbolicLink()) return `-> ${fs.readlinkSync(path)}`;
  if (stats.isFile()) return `${stats.mode & 0o777} ${fs.readFileSync(path, "utf8")}`;
  return [stats.mode & 0o777, ...fs.readdirSync(path).sort().map((name) => [name, describe(`${path}/${name}`)])];
}

function randomOf(seed) {
  let state = seed * 7919 + 1;
  return (choices) => choices[(state = state * 48271 % 2147483647) % choices.length];
}

function randomProject(pick) {
  const packages = PACKAGES.map((name, place) => ({
    name,
    needs: PACKAGES.slice(0, place).filter(() => pick([true, false])),
    clean: pick([true, false]),
    inputs: pick([`${name}/src`, `${name}/src/**`, `${name}/s?c/**/*`]),
  }));
  const tasks = `${IMPORTS}import * as fs from "node:fs";
    import { flavour } from "./flavour.ts";
    const describe = ${describe};
    const build = stage("build", (name, needs, clean) => {
      const [source, out] = [name + "/src", name + "/dist"];
      if (!clean) fs.rmSync(out, { recursive: true, force: true });
      fs.mkdirSync(out + "/logs", { recursive: true, mode: 0o700 });
      fs.mkdirSync(out + "/files");
      for (const file of fs.readdirSync(source)) {
        const stats = fs.lstatSync(source + "/" + file);
        if (stats.isSymbolicLink()) fs.symlinkSync(fs.readlinkSync(source + "/" + file), out + "/files/" + file);
        else if (stats.isDirectory()) fs.mkdirSync(out + "/files/" + file);
        else fs.copyFileSync(source + "/" + file, out + "/files/" + file);
      }
      const variables = Object.entries(process.env).filter(([key]) => key.startsWith("APP_")).sort();
      fs.writeFileSync(out + "/bundle", JSON.stringify([flavour, variables, needs.map((other) => describe(other + "/dist"))]));
    });
    const check = stage("check", (name) => describe(name + "/dist")).cache();
    const builds = {};
    export const all = ${JSON.stringify(packages)}.map(({ name, needs, clean, inputs }) => {
      builds[name] = build(name, needs, clean).after(needs.map((other) => builds[other]))
        .cache({ inputs, outputs: name + "/dist", env: "APP_*", clean });
      return check(name).after(stage("between " + name, () => {}).after(builds[name]));
    });`;
  const sources = PACKAGES.map((name) => [`${name}/src/main`, "one"]);
  return { "tasks.ts": tasks, "flavour.ts": "export const flavour = 1;", ...Object.fromEntries(sources) };
}

const remove = (path) => fs.rmSync(path, { recursive: true, force: true });

/** An edit, as a function of a copy's folder and its variables. Values recur, so that older entries hit again. */
function randomEdit(pick) {
  const [name, word, other] = [pick(PACKAGES), pick(["one", "two"]), pick(["a", "b"])];
  return pick([
    (dir) => {
      const path = join(dir, name, "src/main");
      fs.writeFileSync(path, word);
      fs.utimesSync(path, 1e9 + 0.5, 1e9 + 0.5);
    },
    (dir) => fs.chmodSync(join(dir, name, "src/main"), word === "one" ? 0o644 : 0o755),
    (dir) => (remove(join(dir, name, "src", other)), fs.writeFileSync(join(dir, name, "src", other), word)),
    (dir) => (remove(join(dir, name, "src", other)), fs.mkdirSync(join(dir, name, "src", other))),
    (
      dir,
    ) => (remove(join(dir, name, "src", other)),
      fs.symlinkSync(word === "one" ? "main" : "nowhere", join(dir, name, "src", other))),
    (dir) => ["a", "b"].forEach((file) => remove(join(dir, name, "src", file))),
    (dir) => fs.writeFileSync(join(dir, "flavour.ts"), `export const flavour = ${word === "one" ? 1 : 2};`),
    (_, env) => word === "one" ? delete env.APP_URL : env.APP_URL = other,
    (dir) => remove(join(dir, name, other === "a" ? "dist" : "dist/logs")),
    (dir) => fs.existsSync(join(dir, name, "dist")) && fs.writeFileSync(join(dir, name, "dist/bundle"), "spoilt"),
    (dir) => {
      remove(join(dir, name, "dist/files"));
      fs.mkdirSync(join(dir, name, "dist"), { recursive: true });
      fs.symlinkSync("../src", join(dir, name, "dist/files"));
    },
  ]);
}

for (const seed of [1, 2, 3]) {
  test(`does what --dry-run says, and gives what --force gives, after each random edit, with the seed ${seed}`, async () => {
    const pick = randomOf(seed);
    const files = randomProject(pick);
    using cached = project(files);
    using forced = project(files);
    const env = { APP_NAME: "shop" };
    let hits = 0;
    for (let step = 0; step < STEPS; step++) {
      const { tasks: forecasts } = JSON.parse(
        (await cached.start(["tasks.ts", "--json", "--dry-run"], env).done).stdout,
      );
      const [ours, theirs] = await Promise.all([[cached], [forced, "--force"]].map(async ([folder, ...flags]) => {
        const { stdout, stderr, status } = await folder.start(["tasks.ts", "--json", "--on=main", ...flags], env).done;
        assert.equal(status, 0, stderr);
        assert.doesNotMatch(stderr, /warning/);
        const { results, tasks } = JSON.parse(stdout);
        for (const { name, action, reason } of folder === cached ? forecasts : []) {
          if (action !== "depends") {
            assert.equal(tasks[name].reused ? "reuse" : "run", action, `step ${step}: ${name}: ${reason}`);
          }
        }
        hits += Object.values(tasks).filter(({ reused }) => reused).length;
        return { results, tree: PACKAGES.map((name) => describe(join(folder.dir, name))) };
      }));
      assert.deepEqual(ours, theirs, `step ${step}`);
      for (const edit of [randomEdit(pick), randomEdit(pick)]) for (const { dir } of [cached, forced]) edit(dir, env);
    }
    assert.ok(hits > STEPS, `only ${hits} hits`);
  });
}
