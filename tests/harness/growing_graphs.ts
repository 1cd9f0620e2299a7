// Random graphs with maps, conditions and fixtures, and what a run of one must come to. fixtures/growing.ts builds them.
import fc from "fast-check";
import assert from "node:assert/strict";

const oneIn = (count) => fc.nat(count - 1).map((n) => n === 0);
const keys = fc.shuffledSubarray(["a", "b", "c", "d"]);

const drafts = fc.array(
  fc.record({
    after: fc.array(fc.tuple(fc.nat(), fc.boolean()), { maxLength: 2 }),
    list: fc.oneof(fc.constant(undefined), fc.constant(undefined), fc.nat(), fc.nat(), keys),
    value: fc.oneof(keys, keys, keys, fc.constant(0)),
    when: fc.option(fc.oneof(fc.boolean(), fc.nat()), { nil: undefined, freq: 2 }),
    hasCondition: oneIn(3),
    outcome: fc.constantFrom("pass", "pass", "pass", "pass", "pass", "pass", "fail", "skip"),
    oddKey: fc.constantFrom("a", "b"),
    isFixture: oneIn(3),
    always: oneIn(10),
    move: oneIn(3),
    tag: fc.constantFrom("in", "out"),
    ticks: fc.nat(2),
    isElsewhere: fc.boolean(),
  }),
  { minLength: 2, maxLength: 12, size: "max" },
);

/** Lists of nodes, each of which refers to earlier ones. Their names start with `prefix`. */
export const growingGraphs = (prefix = "") =>
  drafts.map((nodes) =>
    nodes.map(({ after, list, when, hasCondition, ...node }, index) => {
      const earlier = (n) =>
        typeof n !== "number" ? n : index > 0 ? `${prefix}t${index - 1 - n % Math.min(index, 3)}` : undefined;
      return {
        ...node,
        name: `${prefix}t${index}`,
        after: index > 0 ? after.map(([n, isOptional]) => [earlier(n), isOptional]) : [],
        list: earlier(list),
        when: hasCondition ? earlier(when) : undefined,
        tag: index === nodes.length - 1 ? "in" : node.tag,
      };
    })
  );

function edgesOf({ after, list, when }) {
  return [...after, ...[list, when].filter((other) => typeof other === "string").map((name) => [name, false])];
}

/** A failure outweighs a skip. */
const worst = (blocks) => blocks.includes("fail") ? "fail" : blocks.includes("skip") ? "skip" : undefined;

/** How a task ends whose own function would end in `outcome`, and what it passes on. */
function ending(block, always, outcome, value) {
  if (block && !always) return { status: "skipped", block };
  if (outcome === "fail") return { status: "failed", block: "fail" };
  return outcome === "skip" ? { status: "skipped", block: block ?? "skip" } : { status: "passed", block, value };
}

function mapEnding(node, block, ended) {
  const source = ended.get(node.list);
  const isFollowed = source?.items && edgesOf(node).filter(([name]) => name === node.list).length === 1;
  const list = source ? source.value : node.list;
  if (!isFollowed && !Array.isArray(list)) return { status: "failed", block: "fail" };
  const given = isFollowed
    ? source.items
    : list.map((value, at) => ({ label: typeof value === "string" ? value : at, value }));
  const items = given.map(({ label, value, block }) => {
    const { key = value, depth = 0 } = Object(value);
    return {
      label,
      ...ending(block, node.always, key === node.oddKey ? node.outcome : "pass", { key, depth: depth + 1 }),
    };
  });
  const status = ["failed", "skipped"].find((status) => items.some((item) => item.status === status)) ?? "passed";
  const value = status === "passed" ? items.map(({ value }) => value) : undefined;
  return { status, items, value, opening: block, block: worst([block, ...items.map(({ block }) => block)]) };
}

/** By name: the status and the value that each task, and each item, has in a run without filters that is not stopped. */
export function expectedOf(nodes) {
  const ended = new Map();
  for (const node of nodes) {
    const edges = edgesOf(node);
    const block = worst(edges.map(([name]) => {
      const parent = ended.get(name);
      const mentions = edges.filter(([other]) => other === name);
      if (name === node.list && mentions.length === 1 && parent.items) return parent.opening;
      return parent.block === "skip" && mentions.every(([, isOptional]) => isOptional) ? undefined : parent.block;
    }));
    const isMet = node.when === undefined || (typeof node.when === "boolean" ? node.when : ended.get(node.when).value);
    const runsAsMap = node.list !== undefined && isMet && (!block || node.always);
    const own = runsAsMap
      ? mapEnding(node, block, ended)
      : ending(block, node.always, isMet ? node.outcome : "skip", node.value);
    // A map that never began still passes on what becomes of the one that it would have followed.
    if (!own.items && ended.get(node.list)?.items && edges.filter(([name]) => name === node.list).length === 1) {
      own.block = worst([own.block, ended.get(node.list).block]);
    }
    ended.set(node.name, own);
  }
  return new Map(nodes.flatMap(({ name, move }) => {
    const { items = [], ...own } = ended.get(name);
    return [[name, own], ...items.map((item) => [`${name}[${item.label}]`, item])]
      .map(([name, { status, value }]) => [name, { status, value: move ? undefined : value }]);
  }));
}

/** Holds a Summary, or its JSON, against {@link expectedOf}. */
export function assertOutcome(nodes, { tasks, results }) {
  const actual = Object.keys(tasks).filter((name) => !name.endsWith(":teardown"))
    .map((name) => [name, { status: tasks[name].status, value: results[name] }]);
  assert.deepEqual(new Map(actual), expectedOf(nodes));
}

/**
 * Holds the journal of any run against what is always so: a task starts after those before it, each fixture that was
 * set up is torn down once, and that only when all after it have ended, their teardowns included.
 */
export function assertOrder(nodes, { tasks }, journal) {
  const lines = journal.split("\n");
  const at = new Map(lines.map((line, place) => [line, place]));
  const started = lines.filter((line) => line.startsWith("start ")).map((line) => line.slice(6));
  assert.deepEqual(started, [...new Set(started)], "a task ran twice");
  const byNode = Map.groupBy(started, (name) => name.replace(/[[:].*/, ""));
  const ancestors = new Map();
  for (const node of nodes) {
    const { name, isFixture, list } = node;
    const parents = edgesOf(node).map(([parent]) => parent);
    ancestors.set(name, new Set(parents.flatMap((parent) => [parent, ...ancestors.get(parent)])));
    const own = byNode.get(name) ?? [];
    const [teardowns, calls] = [true, false].map((is) => own.filter((task) => task.endsWith(":teardown") === is));
    const setUp = isFixture ? calls.filter((task) => tasks[task].status === "passed") : [];
    assert.deepEqual(teardowns.toSorted(), setUp.map((task) => `${task}:teardown`).sort());
    for (const teardown of teardowns) assert.equal(tasks[teardown].status, "passed");

    for (const ancestor of ancestors.get(name)) {
      const isFixture = nodes.find(({ name }) => name === ancestor).isFixture;
      assert.ok(!isFixture || calls.length === 0 || tasks[ancestor], `${name} ran without the fixture ${ancestor}`);
      for (const earlier of byNode.get(ancestor) ?? []) {
        // A map that follows another waits for one item only.
        const mayOverlap = list !== undefined && earlier.includes("[") && !earlier.endsWith(":teardown");
        for (const task of own) {
          const [first, second] = earlier.endsWith(":teardown") ? [task, earlier] : [earlier, task];
          if (mayOverlap && (ancestor !== list || earlier.slice(ancestor.length) !== task.slice(name.length))) continue;
          assert.ok(at.get(`end ${first}`) < at.get(`start ${second}`), `${second} started before ${first} had ended`);
        }
      }
    }
  }
}
