import assert from "node:assert/strict";
import { test } from "node:test";
import { Pipeline, stage } from "../../mod.ts";
import { IMPORTS, project } from "../harness/project.ts";

function pipelineOf(graph) {
  return new Pipeline(graph.map(([name, ...after]) => stage(name, () => {}).after(after)));
}

const diamond = pipelineOf([["top"], ["right", "top"], ["left", "top"], ["join", "left", "right"], ["end", "join"], [
  "Alone",
]]);

test("prints text sorted by name, with the first of equally long chains", () => {
  assert.equal(
    diamond.visualize(),
    `Graph: 6 nodes, 5 edges
Roots: [0], [5]
Leaves: [0], [1]
Levels: 4

Nodes:
  [0] Alone
  [1] end
  [2] join
  [3] left
  [4] right
  [5] top

Edges:
  [0] -> (none)
  [1] -> (none)
  [2] -> [1]
  [3] -> [2]
  [4] -> [2]
  [5] -> [3], [4]

Stats:
  Longest chain length (edges): 3
  Longest chains:
    top -> left -> join -> end
  High fan-in nodes (many dependencies):
    join (indegree=2)
  High fan-out nodes (many dependents):
    top (children=2)`,
  );
});

test("prints a tree that expands each task once", () => {
  assert.equal(
    diamond.visualize("tree"),
    ["top", "├── right", "│   └── join", "│       └── end", "└── left", "    └── join (shown elsewhere)", "Alone"].join(
      "\n",
    ),
  );
});

test("keeps names as text in mermaid, dot and json", () => {
  const odd = 'a"] --> <b>&\\\n';
  const pipeline = pipelineOf([[odd], ["__proto__", odd]]);
  assert.equal(
    pipeline.visualize("mermaid"),
    'flowchart TD\n  t0["a#34;#93; --#62; #60;b#62;#38;#92;#92;n"]\n  t1["__proto__"]\n  t0 --> t1',
  );
  assert.ok(pipeline.visualize("dot").includes(String.raw`  "a\"] --> <b>&amp;\\\n" -> "__proto__";`));
  assert.deepEqual(JSON.parse(pipeline.visualize("json")).tasks[1], { name: "__proto__", after: [odd], tags: [] });
});

test("draws only the selected tasks, keeps the order between them, and runs nothing", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}export function setupState() { throw new Error("ran"); }
      export const a = mark({ tags: "t" }, () => {}), b = mark({ after: [a] }, () => {});
      export const c = mark({ after: [b], tags: "t" }, () => {});`,
  });
  assert.deepEqual(await folder.tdrun("--graph=tree", "tasks.ts", "--tags=t"), {
    status: 0,
    stdout: "a\n└── c\n",
    stderr: "",
  });
  assert.match((await folder.tdrun("--graph", "tasks.ts")).stdout, /^Graph: 3 nodes, 2 edges\n[^]*a -> b -> c\n$/);
});
