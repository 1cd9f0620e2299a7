import assert from "node:assert/strict";
import { test } from "node:test";
import { mark, Pipeline, Scheduler, stage, withLock } from "../../../mod.ts";

const noop = () => {};
const refused = (message) => ({ name: "UsageError", message });

test("gives equal Dags for one graph written with mark, decorators, stage and register", () => {
  const marked = new Pipeline({
    a: mark(noop),
    b: mark({ after: ["a"], tags: "x, y" }, noop),
    c: mark({ after: ["b", "a", "b"] }, noop),
  });
  class Methods {
    @mark
    a() {}
    @mark({ after: "a", tags: ["x", "y"] })
    b() {}
    @mark({ after: ["a", "b"] })
    c() {}
  }
  const a = stage("a", noop);
  const b = stage("b", noop).after(a).tags("x").tags("y");
  const staged = new Pipeline([stage("c", (_b) => {})(b).after(a)]);
  const registered = new Scheduler().register(noop, "a").register(noop, "b", { after: ["a"], tags: "x,y" })
    .register(noop, "c", { after: ["a", "b"] });

  for (const other of [new Pipeline([Methods]), staged, registered]) assert.deepEqual(other.dag, marked.dag);
  assert.deepEqual(marked.dag.tasks[2], { name: "c", after: ["a", "b"], tags: [] });
  a.tags("z");
  assert.notDeepEqual(staged.dag, marked.dag);
  assert.ok(!staged.dag.equals(marked.dag));
});

test("compares Dags whatever the order of declaration", () => {
  const forward = new Pipeline({ a: mark(noop), b: mark({ after: "a" }, noop) });
  const backward = new Pipeline({ b: mark({ after: "a" }, noop), a: mark(noop) });
  assert.ok(forward.dag.equals(backward.dag));
  assert.ok(!forward.dag.equals(new Pipeline({ a: mark(noop), b: mark(noop) }).dag));
});

test("names tasks by option, key, function or variable, and numbers repeated calls", () => {
  const read = stage("read", (_path) => {});
  const variable = mark(() => {});
  const { dag } = new Pipeline([
    { key: mark(noop), ignored: mark({ name: "option" }, noop) },
    [read("a"), read("b").named("read#2"), read("c"), stage(noop), stage(noop), variable],
  ]);
  assert.deepEqual(dag.names, ["variable", "key", "option", "read", "read#2", "read#3", "noop", "noop#2"]);
});

test("gives a call of a stage its options, and leaves the stage as it was", () => {
  const [first, second] = [stage("first", noop), stage("second", noop)];
  const template = stage("call", noop).after(first).tags("t").on("main");
  const call = template().after(second);
  assert.deepEqual(new Pipeline([call]).dag.tasks.at(-1), {
    name: "call",
    after: ["first", "second"],
    tags: ["t"],
    on: "main",
  });
  assert.deepEqual(new Pipeline([template]).dag.names, ["first", "call"]);
});

test("lets a marked function be called directly", async () => {
  const add = mark((state) => withLock(() => state.n + 1));
  assert.equal(await add({ n: 1 }), 2);
});

test("refuses a graph that cannot run, and says where", () => {
  const dag = (tasks) => () => new Pipeline(tasks).dag;
  assert.throws(
    dag({ build: mark(noop), deploy: mark({ after: ["biuld"] }, noop) }),
    refused(
      /"deploy" runs after "biuld", which does not exist\. Did you mean "build"\?\n {2}at .*define_test\.ts:\d+$/,
    ),
  );
  assert.throws(
    dag({
      x: mark({ after: "a" }, noop),
      a: mark({ after: "c" }, noop),
      b: mark({ after: "a" }, noop),
      c: mark({ after: "b" }, noop),
    }),
    refused(/cycle: a -> b -> c -> a/),
  );
  assert.throws(dag({ a: mark({ after: "a" }, noop) }), refused(/cycle: a -> a/));
  assert.throws(dag([stage("a", noop), stage("a", noop)]), refused(/Two tasks are named "a"/));
  assert.throws(dag([stage("a", noop)(), stage("a", () => 1)()]), refused(/Two tasks are named "a"/));
  assert.throws(dag([stage("read", (_path) => {})]), refused(/"read" takes arguments/));
});

test("refuses bad definitions at once", () => {
  assert.throws(() => mark({ aftr: [] }, noop), refused(/Unknown option "aftr"\. Did you mean "after"\?\n {2}at /));
  assert.throws(() => mark({ after: [noop] }, noop), refused(/marked function, a stage or a name/));
  assert.throws(() => mark({ after: [undefined] }, noop), refused(/but it is undefined/));
  assert.throws(() => mark("name", noop), refused(/mark\(\{ name \}, fn\)/));
  assert.throws(() => mark(noop, { tags: "a" }), refused(/options come first/));
  assert.throws(() => stage("a", noop).on("gpu"), refused(/"on" must be "worker"/));
  assert.throws(() => stage("a"), refused(/function or an object with a run method/));
  assert.throws(() =>
    stage(
      class Job {
        run() {}
      },
    ), refused(/stage\(new Job\(\)\)/));
  assert.throws(() => new Pipeline([noop]), refused(/made by mark\(\) or stage\(\)/));
  assert.throws(() => new Scheduler({ workers: 0 }), refused(/"workers" must be a whole number of 1 or more/));
  assert.throws(() => new Scheduler({ worker: 2 }), refused(/Did you mean "workers"/));
});
