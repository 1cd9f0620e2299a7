import jsep from "jsep";
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join, relative } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { format } from "node:util";
import { BUILT_INS } from "../../../lib/yaml/operations/built_ins.ts";
import { ExpressionError, isConstant, parseExpression } from "../../../lib/yaml/operations/expression/expression.ts";
import { project } from "../../harness/project.ts";

const run = (name, ...args) => BUILT_INS.get(name).run(...args);
const value = (text, symbols = {}) => parseExpression(text).evaluate(symbols);

test("every operation has a usage, a summary and a place in `tdrun ops`", async () => {
  using folder = project();
  const listed = (await folder.tdrun("ops")).stdout.split("\n");
  for (const [name, { usage, summary, aliasOf }] of BUILT_INS) {
    assert.ok(usage.startsWith(`${name}(`) && summary.length > 0 && summary.length <= 60, name);
    assert.ok(listed.some((line) => line.startsWith(`${aliasOf ?? name}(`)), name);
  }
  assert.equal(BUILT_INS.get("mod").usage, "mod(a, b)");
  assert.deepEqual([...BUILT_INS.keys()].filter((name) => BUILT_INS.get(name).givesCode), [
    "import",
    "from_module",
    "lambda",
    ".create_graph",
  ]);
});

test("refuses arguments that are missing, surplus or unknown", () => {
  assert.throws(() => run("mod", 1), { name: "TypeError", message: 'mod(a, b) is missing the argument "b"' });
  assert.throws(() => run("mod", 1, 2, { c: 3 }), /takes 2 positional arguments and no keyword arguments/);
  assert.throws(() => run("sorted", [], { revers: true }), /no keyword argument "revers". Did you mean "reverse"\?/);
  assert.throws(() => run("print", 1, { fmt: "{}" }), /"fmt"/);
  assert.throws(() => run("expression", { symbols: {} }), /missing the argument "expr"/);
});

test("tells a last dict from keyword arguments", () => {
  assert.deepEqual(run("pass", { value: 1 }), { value: 1 });
  assert.deepEqual(run("sorted", { reverse: true, key: 1 }), ["key", "reverse"]);
  assert.deepEqual(run("getattr", {}, "a", { default: 1 }), { default: 1 });
  assert.equal(run("recursive_getitem", { keys: [5] }, { keys: ["keys", 0] }), 5);
  assert.equal(run("expression", { expr: "a + 1", symbols: { a: 1 } }), 2);
  assert.equal(run("call_lambda", "lambda x: x + 1", { x: 1 }), 2);
  const x = run("lambda", "lambda x: x['x']");
  assert.deepEqual(run("map", x, [{ x: 1 }]), [1]);
  assert.deepEqual(run("max", [{ x: 1 }, { x: 2 }], { key: x }), { x: 2 });
});

test("setitem and setattr give a changed copy", () => {
  class Point {
    x = 1;
  }
  const [list, dict, map, bytes, point] = [[1, 2], { a: 1 }, new Map([[1, "a"]]), Buffer.from([1, 2]), new Point()];
  assert.deepEqual(run("setitem", list, -1, 5), [1, 5]);
  assert.deepEqual(run("setitem", dict, "b", {}), { a: 1, b: {} });
  assert.deepEqual(run("setitem", map, true, "b"), new Map([[1, "b"]]));
  assert.deepEqual([...run("setitem", bytes, 0, 9)], [9, 2]);
  assert.ok(run("setattr", point, "x", 2) instanceof Point);
  assert.throws(() => run("callattr", list, "push", 3), { name: "AttributeError" });
  assert.throws(() => run("callattr", map, "clear"), { name: "AttributeError" });
  assert.deepEqual([list, dict, map.get(1), [...bytes], point.x], [[1, 2], { a: 1 }, "a", [1, 2], 1]);
  assert.deepEqual(Object.keys(run("setitem", {}, "__proto__", { a: 1 })), ["__proto__"]);
});

test("takes Maps, number keys and BigInts", () => {
  assert.equal(run("getitem", new Map([[[1, 2], "a"]]), [true, 2]), "a");
  assert.equal(run("getitem", { 1: "a" }, 1), "a");
  assert.equal(run("==", new Map([["a", [1n]]]), { a: [true] }), true);
  assert.equal(run("repr", new Map([[1, undefined]])), "{1: None}");
  assert.deepEqual(["floordiv", "mod", "pow", "div"].map((name) => run(name, -7n, 2)), [-4n, 1n, 49n, -3.5]);
  assert.equal(run("add", 2n ** 64n, 1), 2n ** 64n + 1n);
  assert.equal(run("lshift", 1, 64), 2 ** 64);
});

test("an interval includes its bounds", () => {
  assert.deepEqual([0, 1, 2.5, 3].map((x) => run("in interval", x, [1, 2.5])), [false, true, true, false]);
  assert.deepEqual(run("not in interval", run("np.arange", 4), [1, 2]), Uint8ClampedArray.of(1, 0, 0, 1));
  assert.throws(() => run("in interval", 1, [1]), /two bounds/);
});

test("print shows the data and passes it on", () => {
  const [lines, log, data] = [[], console.log, { a: [true, "%d"] }];
  console.log = (...args) => lines.push(format(...args));
  try {
    assert.equal(run("print", data), data);
    run("print", 2.5, { fstr: "{label}: {0:.2f} {data}", label: "x", end: "!\n" });
  } finally {
    console.log = log;
  }
  assert.deepEqual(lines, ["{'a': [True, '%d']}", "x: 2.50 2.5!"]);
});

test("imports modules, and stand-ins for Python's", async () => {
  using folder = project({
    "tools.ts": `export const scale = { by: 3, apply(x, { plus = 0 } = {}) { return x * this.by + plus; } };
      export class Box { constructor(x) { this.x = x; } }`,
  });
  const path = join(folder.dir, "tools.ts");
  assert.equal(run("call", await run("import", pathToFileURL(path).href, "scale.apply"), 2, { plus: 1 }), 7);
  const module = await run("import", { module: `./${relative(process.cwd(), path)}` });
  assert.equal(run(".", run("call", run("from_module", module, { name: "Box" }), 4), "x"), 4);
  assert.equal(await run("import_and_call", "node:path", "posix.join", "a", "b"), "a/b");
  assert.equal(await run("import_and_call", "operator", "mod", -1, 3), 2);
  assert.equal(await run("import_and_call", "numpy", "mean", [1, 2]), 1.5);
  assert.equal(await run("import", "math", "pi"), Math.PI);
  assert.equal(run("call", await run("import", { name: "int" }), "ff", { base: 16 }), 255);
  assert.deepEqual(await run("map", (x) => Promise.resolve(x + 1), [1, 2]), [2, 3]);
  await assert.rejects(run("import", "math", "sqr"), { name: "AttributeError", message: /Did you mean "sqrt"/ });
  await assert.rejects(run("import", join(folder.dir, "absent.ts")), { name: "ImportError" });
});

test("no attribute leads to a constructor or a prototype", async () => {
  for (const name of ["constructor", "__proto__", "prototype", "__lookupGetter__"]) {
    for (const owner of ["a", [], {}, () => {}]) {
      for (const operation of ["getattr", "callattr", "from_module"]) {
        assert.throws(() => run(operation, owner, name), /off limits/);
      }
      assert.throws(() => run("setattr", owner, name, 1), /off limits/);
      assert.throws(() => run(".format", `{0.${name}}`, owner), /off limits/);
      assert.throws(() => value("getattr(a, name)", { a: owner, name }), /off limits/);
      assert.throws(() => value("a[name]", { a: owner, name }), { name: /KeyError|TypeError/ });
    }
    assert.throws(() => parseExpression(`a.${name}`), ExpressionError);
    assert.throws(() => parseExpression(`${name}()`), ExpressionError);
    assert.throws(() => value(name), { name: "NameError" });
    await assert.rejects(run("import", "math", `sin.${name}`), /off limits/);
  }
});

test("an expression lists its symbols, which shadow constants but not functions", () => {
  const { symbols, evaluate } = parseExpression("max(max, pi) * E + sum(sorted(a.b, key=abs)) + pi if True else this");
  assert.deepEqual(symbols, ["max", "pi", "E", "a", "this"]);
  assert.deepEqual(symbols.filter(isConstant), ["pi", "E"]);
  assert.equal(evaluate({ max: 5, pi: 3, E: 2, a: { b: [1] } }), 14);
  assert.equal(value("Abs(-1) + Min(4, 2) + Max(3) + ceiling(0.5) + ln(E) + sign(-oo) + Mod(-1, 3)"), 9);
});

test("astype converts the result of an expression", () => {
  const cast = (text, astype) => run("expression", text, { astype });
  assert.deepEqual(["int", "float", "bool", "str", null].map((type) => cast("-7 / 2", type)), [
    -3,
    -3.5,
    true,
    "-3.5",
    -3.5,
  ]);
  assert.equal(run("expression", "1 < 2"), true);
  assert.equal(run("expression", "n + 1", { symbols: { n: 1n } }), 2);
  assert.deepEqual(cast("np.arange(3) / 2", "int"), Float64Array.of(0, 0, 1));
  assert.throws(() => cast("1", "complex"), /astype must be/);
});

test("an error in an expression says where it is", () => {
  for (
    const [text, offset, message, name = "ExpressionError"] of [
      ["1 + sinn(2)", 4, /^Unknown function "sinn" at character 5. Did you mean "sin"\?$/],
      ["(1 + 2", 6, /found the end/],
      ["a && b", 2, /Write "and"/],
      ["2x", 1, /Write "\*"/],
      ["[x for x in y]", 3, /Comprehensions/],
      ["", 0, /Expected a value/],
      ["1 + 2 * 3 / 0 - 4", 10, /character 11/, "ZeroDivisionError"],
      ["1 + 'a' * 2", 2, /between int and str/, "TypeError"],
      ["1 + pii", 4, /Did you mean "pi"/, "NameError"],
    ]
  ) assert.throws(() => value(text), { name, offset, message });
  assert.throws(() => run("lambda", "lambda x: x + y"), { name: "ExpressionError", offset: 14 });
});

test("refuses what is too long, too deep or too large before it does the work", () => {
  const nests = [["(", ")"], ["[", "]"], ["-", ""], ["not ", ""], ["1**", ""], ["abs(", ")"], ["", "[0]"], ["", ".a"]];
  for (const [before, after] of [...nests, ["1 if 1 else ", ""]]) {
    assert.throws(() => parseExpression(`${before.repeat(500)}x${after.repeat(500)}`), /nested more than 100/);
  }
  assert.throws(() => parseExpression("1+".repeat(1e6)), /limit of 10000 characters/);
  assert.equal(value(`${"1+".repeat(4999)}1`), 5000);
  assert.equal(value(`${"(".repeat(99)}1${")".repeat(99)}`), 1);
  for (
    const text of [
      "'a' * 10**10",
      "[[0] * 10**4] * 10**4",
      "range(10**12)",
      "np.arange(10**12)",
      "format(1, '99999999999')",
      "'a'.center(10**10)",
      `[${"'a' * 10**7, ".repeat(100)}]`,
    ]
  ) assert.throws(() => value(text), { name: "MemoryError" }, text);
  for (const text of ["9**9**9", "1 << 10**12", "factorial(10**9)", "n**10**9", "comb(10**9, 10**8)"]) {
    assert.throws(() => value(text, { n: 2n }), { name: "OverflowError" }, text);
  }
  const [a, b] = [[], []];
  a.push(a), b.push(b);
  assert.throws(() => run("eq", a, b), { name: "RecursionError" });
  assert.throws(() => run("np.mean", a), { name: "RecursionError" });
  assert.equal(run("repr", a), "[[...]]");
});

test("leaves jsep as it was for other users", () => {
  const before = jsep("a ^ b === c ** d ** e");
  value("1 // 2");
  assert.throws(() => value("1 //"));
  assert.deepEqual(jsep("a ^ b === c ** d ** e"), before);
  assert.throws(() => jsep("a // b"));
});
