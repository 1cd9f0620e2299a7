import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { makePlan } from "../../lib/engine/define/plan.ts";
import { readPipelineFile } from "../../lib/yaml/pipeline_file.ts";

const read = async (text, path = "p.yaml") =>
  makePlan((await readPipelineFile(path, { text, drawsOnly: true })).collection);

/** Asserts that `text` is refused at the place of its `§`. */
async function refuses(text, message, path = "p.yaml") {
  const lines = text.slice(0, text.indexOf("§")).split("\n");
  const position = text.includes("§") ? `${path}:${lines.length}:${lines.at(-1).length + 1}` : /^p\.yaml:\d+:\d+$/;
  await assert.rejects(
    read(text.replace("§", ""), path),
    { name: "UsageError", message, position },
    text.slice(0, 200),
  );
}

test("points at what is wrong in a task list", async () => {
  const task = (more) => `dag:\n  - { name: build, run: make }\n  - ${more}`;
  for (
    const [text, message] of [
      ["§dags: []", /Unknown key "dags"\. Did you mean "dag"/],
      ["# nothing\n§imports: []", /has no tasks/],
      ["dag: §{ a: 1 }", /"dag" must be a list/],
      [`${task("{ name: a, run: b }")}\n§transform: []`, /"transform" does not go with "dag"/],
      [`${task("{ name: a, run: b }")}\noutput: [a, §biuld]`, /no task named "biuld"\. Did you mean "build"/],
      [task("{ name: a, §funtion: add }"), /Did you mean "function"/],
      [task("{ name: a, function: §ad }"), /Unknown operation "ad"\. Did you mean "add"/],
      [task("{ name: a, function: §./no.ts#f }"), /There is no module "\.\/no\.ts"/],
      [task("{ name: a, function: §node:path#basenam }"), /Did you mean "basename"/],
      [task("{ name: a, function: §./a.ts }"), /module\.ts#name/],
      [task("{ name: a, run: b, after: [§biuld] }"), /Did you mean "build"/],
      [task("{ name: a, run: b, timeout: §soon }"), /"timeout" must be/],
      [task("{ name: a, run: b, args: [§!dag_tag build] }"), /belongs to "transform"/],
      [task("{ name: §build, run: b }"), /Two tasks are named "build" \(the first is at p\.yaml:2:5\)/],
      [task("§{ run: b }"), /needs a "name"/],
      [task("§{ name: a }"), /either "function" or "run"/],
      [task("§{ name: a, function: neg, args: [b] }\n  - { name: b, run: c, after: a }"), /cycle: a -> b -> a/],
    ]
  ) await refuses(text, message);
  await refuses('{ "dag": [{ "name": "a",\n "function": §"ad" }] }', /Did you mean "add"/, "p.json");
});

test("points at what is wrong in a transformation", async () => {
  const step = (more) =>
    `define: { total: 1 }\nmeta_operations: { scale: [mul: [!arg 0, !kwarg by]] }\ntransform:\n  - ${more}`;
  for (
    const [text, message] of [
      [step("§incremnt"), /Did you mean "increment"/],
      [step("§scael: 1"), /Did you mean "scale"/],
      [step("neg: §!dag_tag totl"), /no tag "totl"\. Did you mean "total"/],
      [step("neg: §!dag_tga total"), /"!dag_tga" is unknown\. Did you mean "!dag_tag"/],
      [step("neg: §!dag_node 5"), /no node 5/],
      [step("neg: §!arg 0"), /only inside "meta_operations"/],
      [step("{ §tga: x, neg: 1 }"), /Did you mean "tag"/],
      [step("{ neg: 1, §pos: 1 }"), /one operation/],
      [step("{ neg: 1, §args: [1] }"), /has its args behind its name/],
      [step("{ neg: 1, §fallback: 1 }"), /needs "allow_failure/],
      [step("{ neg: 1, tag: §total }"), /"total" is given twice \(first at p\.yaml:1:11\)/],
      [step("{ §scale: [1, 2], kwargs: { by: 1 } }"), /takes 1 argument, but it is given 2/],
      [step("{ §scale: 1, kwargs: { bi: 1 } }"), /needs its keyword argument "by", but is given "bi"/],
      [step("{ scale: 1, kwargs: { by: 1, §to: 1 } }"), /no keyword argument "to"/],
      [step('lambda: "lambda x: x +§* 2"'), /at character/],
      [step("expression: 1 + §totl"), /Did you mean "total"/],
      [step('expression: "total + §sqtr(2)"'), /Did you mean "sqrt"/],
      [`${step("neg")}\ncompute_only: §totl`, /Did you mean "total"/],
      ["transform: [§neg]", /no node before/],
      ["§transform: [neg: 1]", /nothing to compute/],
      ["define: { list: §[1, 2] }", /sequence of operations/],
      ["define: { a: [§neg: !dag_tag b], b: [neg: !dag_tag a] }", /cycle: a -> b -> a/],
      ["meta_operations: { a: [b], b: [c], c: [§b] }", /"b" calls itself: b -> c -> b/],
    ]
  ) await refuses(text, message);
});

test("refuses what expands past the limits", async () => {
  const chain = (count, body) =>
    `meta_operations:\n  m0: [pass: !arg 0]\n${
      Array.from({ length: count }, (_, n) => `  m${n + 1}: ${body(`m${n}`)}\n`).join("")
    }` +
    `transform: [{ m${count}: 1, tag: x }]`;
  await refuses(chain(40, (inner) => `[${inner}: !arg 0, ${inner}]`), /limit of 100,000 nodes/);
  await refuses(chain(60, (inner) => `[${inner}: [[!arg 0, !arg 0]]]`), /limit of 5,000,000 values/);
  await refuses(chain(60, (inner) => `[${inner}: [[[[[[!arg 0]]]]]]]`), /limit of 200 levels/);
  await refuses(chain(300, (inner) => `[${inner}: !arg 0]`), /limit of 100 levels/);
  assert.equal(
    (await read(`transform:\n  - define: 0\n${"  - increment\n".repeat(5000)}  - { pass: !dag_prev , tag: x }`)).dag
      .size,
    5002,
  );
});

const SAMPLES = [
  `dag:
  - { name: a, function: np.arange, args: [8], retry: { times: 1 }, cache: { inputs: [x] } }
  - name: b
    run: echo
    kwargs: { k: [a, !literal a] }
    fallback: [a]
    after: a
output: [b]`,
  `define: { a: 1, b: [define: 2, neg] }
meta_operations:
  m:
    - add: [!arg 0, !kwarg [k, 1]]
      tag: t
    - expression: "t * (a - 2) ** -b if prev else max(a, 1)"
transform:
  - m: !dag_tag a
    kwargs: { k: !dag_node -1 }
    allow_failure: true
    fallback: [!dag_prev ]
    file_cache: { read: { enabled: true } }
    salt: 1
    tag: c
compute_only: [c]`,
  `setup: { stages: [first], output_directories: { monthly: out }, n: { k: 4 }, encoding: { dtype: f4 } }
first:
  source: "{input}/*/{variable}.nc"
  variables:
    - a: { loader: { function: xr.open_mfdataset, args: [source] }, mask: b > 0, chunks: { time: "\${n.k}" } }
    - c: { branch: a, area_mean: { region: { lat: [0, 9] }, weights: b }, isel: { time: 0 } }
monthly:
  reuse: [first]
  cycle: { group: month, method: std }
  variables: { d: a - c, a: { dag: [{ name: e, function: .mean, args: [a] }], metadata: { min: true }, destination: z } }`,
];

test("answers a mangled file with a pipeline or a located error", async () => {
  const pieces = SAMPLES.map((text) => text.split(/(?<=[\s,[\]{}])/));
  const extras = [
    "null",
    "[]",
    "{}",
    "-1",
    "1.5",
    "true",
    '""',
    "__proto__",
    "constructor",
    "!arg",
    "*x",
    "&x ",
    "\n",
    "\t",
    "<<: ",
    "? ",
    "#",
  ];
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(2),
    fc.constantFrom("", ...extras.map((text) => `${text} `), ...pieces.flat()),
  );
  let accepted = 0;
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...pieces), fc.array(edit, { maxLength: 3 }), async (sample, edits) => {
      const text = edits.reduce((parts, [at, cut, put]) => parts.toSpliced(at % parts.length, cut, put), sample).join(
        "",
      );
      await read(text).then(() => accepted++, (error) => {
        assert.equal(error.name, "UsageError", `${error.stack}\n${text}`);
        assert.match(error.position, /^p\.yaml:\d+:\d+$/, `${error.message}\n${text}`);
      });
    }),
    { seed: 7, numRuns: 1000 },
  );
  assert.ok(accepted > 70 && accepted < 900, String(accepted));
});
