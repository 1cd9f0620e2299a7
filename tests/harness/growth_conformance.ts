// What every executor must do alike for maps, conditions, fixtures and services. It is a part of conformance.ts.
import fc from "fast-check";
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { assertOrder, assertOutcome, growingGraphs } from "./growing_graphs.ts";
import { project, root } from "./project.ts";

export function growthConformance(it, run) {
  it("gives each item of a map the stage's options, and its results in order", async () => {
    const { results, tasks, stderr } = await run(`
      class Size { constructor(n) { this.n = n; } twice() { return 2 * this.n; } }
      registerType(Size, { encode: ({ n }) => n, decode: (n) => new Size(n) });
      const words = stage("words", () => ["slow", "flaky", "bad", "fine", "fine"]);
      const factor = stage("factor", () => ({ by: 10 })).move();
      const measure = stage("measure", async (word, { by }) => {
        if (word === "slow") await new Promise((resolve) => context().signal.addEventListener("abort", resolve));
        if (word === "bad" || (word === "flaky" && context().attempt === 1)) throw new Error("no");
        return new Size(word.length * by);
      }).retry(1).uses("scale").fallback(new Size(0));
      const double = stage("double", (size) => [size.twice()]).move();
      const sizes = measure.map(words, factor).timeout(300);
      export const all = stage("all", (doubled, sizes) => [doubled.flat(), sizes.map((size) => size.twice())])(double.map(sizes), sizes);`);
    assert.deepEqual(results.all, [[0, 100, 0, 80, 80], [0, 100, 0, 80, 80]], stderr);
    assert.deepEqual(
      ["measure[slow]", "measure[flaky]", "measure[bad]", "measure[fine]#2"].map((name) => tasks[name].error?.name),
      ["TimeoutError", undefined, "Error", undefined],
    );
    assert.deepEqual([tasks["measure[flaky]"].attempts, tasks["double[fine]#2"].status], [2, "passed"]);
    assert.doesNotMatch(stderr, /warning/);
  });

  it("keeps a service up for a test that times out, and then ends it after the fixture that used it", async () => {
    const { results, tasks, stderr } = await run(`
      import { service } from "tdrun";
      const isUp = ({ pid }) => { try { return process.kill(pid, 0); } catch { return false; } };
      const server = service("server", "echo ready; exec /bin/sleep 600", { ready: /^ready$/ });
      const login = stage("login", (server) => ({ server, token: "t0k" }))(server)
        .teardown(({ server, token }) => log.info("logout", token, isUp(server)));
      export const check = stage("check", async ({ server }) => {
        log.info("up:", isUp(server));
        await new Promise((resolve) => context().signal.addEventListener("abort", resolve));
      })(login).timeout(300);`);
    assert.equal(tasks.check.error.name, "TimeoutError");
    assert.match(
      stderr,
      /\[server\] ready[^]*\[check\] up: true[^]*\[login:teardown\] logout t0k true[^]*\[server:teardown\] PASSED/,
    );
    assert.throws(() => process.kill(results.server.pid, 0), { code: "ESRCH" });
  });

  it("runs random graphs of maps, conditions and fixtures, and tears each fixture down once, last", async () => {
    const nodes = Array.from({ length: 12 }, (_, seed) => fc.sample(growingGraphs(`g${seed}`), { seed, numRuns: 1 })[0])
      .flat();
    const builder = readFileSync(join(root, "tests/fixtures/growing.ts"), "utf8")
      .replace(/import .*mod\.ts";/, 'import { optional } from "tdrun";');
    using folder = project({ journal: "" });
    const summary = await run(
      `${builder}\nexport const all = build(${JSON.stringify(nodes)});`,
      `--journal=${join(folder.dir, "journal")}`,
    );
    assert.doesNotMatch(summary.stderr, /warning/);
    assertOutcome(nodes, summary);
    assertOrder(nodes, summary, folder.read("journal"));
    assert.ok(summary.passed.filter((name) => name.endsWith(":teardown")).length > 10);
  });
}
