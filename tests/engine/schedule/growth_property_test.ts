import fc from "fast-check";
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { Pipeline } from "../../../mod.ts";
import { build } from "../../fixtures/growing.ts";
import { assertOrder, assertOutcome, growingGraphs } from "../../harness/growing_graphs.ts";
import { project } from "../../harness/project.ts";

// The conformance suite runs such graphs on each executor, Redis included.
const PLACES = [
  ["the main thread", 300, () => "main"],
  ["Workers and the main thread", 12, (node) => node.isElsewhere ? "worker" : "main"],
  ["shared Workers and processes", 5, (node) => node.isElsewhere ? "process" : "async"],
];

const workers = fc.integer({ min: 1, max: 3 });

async function run(nodes, placeOf, { abortAt, ...options }) {
  using folder = project({ journal: "" });
  const state = { journal: join(folder.dir, "journal") };
  const started = new Pipeline(build(nodes, placeOf)).start({ ...options, state, logging: "silent" });
  const [known, done] = [new Set(), new Set()];
  let [seen, total] = [0, 0];
  for await (const event of started) {
    if (seen++ === abortAt) started.abort();
    assert.notEqual(event.type, "warning", event.message);
    for (const name of event.meta?.tasks ?? event.names ?? []) assert.ok(!known.has(name) && known.add(name));
    total = event.meta?.total ?? event.total ?? total;
    if (event.name !== undefined) assert.ok(known.has(event.name), `${event.name} was not announced`);
    if (event.type === "taskDone") assert.ok(!done.has(event.name) && done.add(event.name));
  }
  assert.deepEqual([done, total], [known, known.size]);
  const summary = await started;
  assertOrder(nodes, summary, folder.read("journal"));
  return summary;
}

for (const [label, numRuns, placeOf] of PLACES) {
  test(`gives maps, conditions and fixtures their statuses and results on ${label}`, () =>
    fc.assert(
      fc.asyncProperty(growingGraphs(), workers, async (nodes, workers) =>
        assertOutcome(nodes, await run(nodes, placeOf, { workers }))),
      { seed: 20261224, numRuns },
    ));

  const troubles = fc.record({
    workers,
    failFast: fc.boolean(),
    skipDependents: fc.boolean(),
    storeResults: fc.boolean(),
    abortAt: fc.option(fc.nat(40), { freq: 2 }),
    targets: fc.option(fc.nat(), { nil: undefined, freq: 2 }),
  });

  test(`tears each fixture down once and last, through stops and filters, on ${label}`, () =>
    fc.assert(
      fc.asyncProperty(growingGraphs(), troubles, async (nodes, { targets, ...options }) => {
        await run(nodes, placeOf, {
          ...options,
          targets: targets && [nodes[targets % nodes.length].name] || undefined,
        });
      }),
      { seed: 20261224, numRuns },
    ));
}

test("runs the fixtures before whatever a filter selects", () =>
  fc.assert(
    fc.asyncProperty(growingGraphs(), async (nodes) => {
      // A task that takes a result cannot do without the task that gives it.
      const plain = nodes.map((node) => ({
        ...node,
        when: undefined,
        list: Array.isArray(node.list) ? node.list : undefined,
      }));
      const { tasks } = await run(plain, () => "main", { tags: "in" });
      assert.deepEqual(plain.filter(({ name, tag, isFixture }) => !isFixture && name in tasks !== (tag === "in")), []);
    }),
    { seed: 20261224, numRuns: 150 },
  ));
