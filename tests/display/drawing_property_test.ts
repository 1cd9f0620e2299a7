import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { layOut } from "../../lib/display/page/layout.ts";
import { Dag } from "../../lib/engine/graph/dag.ts";
import { DEFAULT_SETTINGS } from "../../lib/engine/graph/task_options.ts";

const graph = (size, nameOf, parentsOf) =>
  new Dag(
    Array.from({ length: size }, (_, n) => ({ name: nameOf(n), after: parentsOf(n), settings: DEFAULT_SETTINGS })),
  );

function assertSound(dag) {
  const { boxes, width, height, vertical, blockOf, blocks } = layOut(dag);
  assert.ok(blocks.length <= 80);
  for (const [x, y, w, h] of boxes) assert.ok(x >= 0 && y >= 0 && x + w <= width && y + h <= height);
  const sorted = boxes.toSorted((a, b) => a[0] - b[0]);
  sorted.forEach(([x, y, w, h], place) => {
    for (let other = place + 1; sorted[other]?.[0] < x + w; other++) {
      assert.ok(sorted[other][1] >= y + h || sorted[other][1] + sorted[other][3] <= y, "Two tasks overlap");
    }
  });
  const axis = vertical ? 1 : 0;
  dag.names.forEach((_, task) =>
    dag.parents.each(
      task,
      (parent) => assert.ok(blockOf[parent] === blockOf[task] || boxes[parent][axis] < boxes[task][axis]),
    )
  );
}

test("gives each task of any graph a place of its own, after its parents", () => {
  const tasks = fc.array(
    fc.tuple(fc.constantFrom("load_", "漢字.", "", "a".repeat(60)), fc.array(fc.nat(), { maxLength: 3 })),
    {
      minLength: 1,
      maxLength: 120,
      size: "max",
    },
  );
  fc.assert(
    fc.property(
      tasks,
      (list) =>
        assertSound(graph(list.length, (n) => list[n][0] + n, (n) => n ? list[n][1].map((pick) => pick % n) : [])),
    ),
    { seed: 6, numRuns: 15 },
  );
});

test("lays out 5,000 tasks as a chain, side by side and in layers, and a complete graph", () => {
  const letters = (n) => n.toString(26).replace(/\d/g, (digit) => "qrstuvwxyz"[digit]);
  assertSound(graph(5000, letters, (n) => n ? [n - 1] : []));
  assertSound(graph(5000, letters, () => []));
  assertSound(graph(5000, (n) => `t${n}`, (n) => n < 100 ? [] : [n - 100, n - 100 - n % 100]));
  assertSound(graph(48, letters, (n) => [...Array(n).keys()]));
});
