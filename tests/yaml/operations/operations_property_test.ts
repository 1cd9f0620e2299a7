import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import fc from "fast-check";
import { BUILT_INS } from "../../../lib/yaml/operations/built_ins.ts";
import { ExpressionError, parseExpression } from "../../../lib/yaml/operations/expression/expression.ts";

const run = (name, ...args) => BUILT_INS.get(name).run(...args);
const check = (numRuns, ...property) =>
  fc.assert(fc.property(...property), { seed: 1, numRuns: numRuns * Number(process.env.OPERATION_RUNS ?? 1) });

const PYTHON_ERROR = /^(Attribute|Data|Index|Key|Memory|Name|Overflow|Recursion|Type|Value|ZeroDivision)Error$/;

/** A TypeError may also be the runtime's own, so the wording of Deno's and Bun's is ruled out. */
function assertDeliberate(error) {
  assert.match(error.name, PYTHON_ERROR, error.stack);
  assert.doesNotMatch(error.message, /Cannot (read|convert|mix)|is not (a function|an object|iterable)|evaluating '/);
}

const SOUND = [
  "-2**x // 3 % 4 + sin(pi / 2) * 1e-3",
  "0 < x <= 5 and not (s in 'abc' or x is None)",
  "xs[1:][::-1][0] if len(xs) > 1 else {'a': (1, 2)}['a']",
  "max(xs, key=abs) << 2 ^ 0xff | ~round(2.5, ndigits=0)",
  "'{:>8.2f}\\n{a}'.format(x, a=d).split() + ['%5d' % x]",
  "np.mean(v[v > 0] * 2) @ v",
];
const SYMBOLS = { x: 3, s: "b", xs: [1, -2, 3], d: { a: null }, v: Float64Array.of(0, 1, 2) };
const PIECES = [
  ..."()[]{}.,:;'\"\\$?!=<>+-*/%@&|^~_ \n\0é😀\ud800019e",
  "**",
  " if ",
  " not ",
  "lambda ",
  ".__proto__",
];

const edit = fc.tuple(fc.nat(), fc.nat(4), fc.oneof(fc.constantFrom("", ...PIECES), fc.string({ maxLength: 3 })));
const mangled = fc.tuple(fc.constantFrom(...SOUND), fc.array(edit, { maxLength: 3 })).map(([text, edits]) =>
  edits.reduce((text, [place, cut, piece]) => {
    const at = place % (text.length + 1);
    return text.slice(0, at) + piece + text.slice(at + cut);
  }, text)
);
const noise = fc.array(fc.constantFrom(...PIECES, "x", "xs"), { maxLength: 8 }).map((pieces) => pieces.join(""));

function assertAnswered(text, read, evaluate) {
  let parsed;
  try {
    parsed = read(text);
    evaluate(parsed);
  } catch (error) {
    if (parsed) assertDeliberate(error);
    else assert.ok(error instanceof ExpressionError, error.stack);
    assert.ok(Number.isInteger(error.offset) && error.offset >= 0 && error.offset <= text.length, error.stack);
  }
}

test("answers a mangled expression with a result or a located error", () => {
  check(3000, fc.oneof(mangled, noise), (text) => assertAnswered(text, parseExpression, (it) => it.evaluate(SYMBOLS)));
});

test("answers a mangled lambda with a result or a located error", () => {
  check(
    500,
    mangled,
    (body) =>
      assertAnswered(`lambda ${Object.keys(SYMBOLS)}: ${body}`, (text) => run("lambda", text), (it) => it(SYMBOLS)),
  );
});

test("any arguments give a result or one of Python's errors, and stay as they were", async () => {
  const pending = [];
  const names = [...BUILT_INS.keys()].filter((name) => !/^import|print|open_|^raise_/.test(name));
  const argument = fc.oneof(
    fc.constantFrom(0, -1, 2, 0.5, NaN, Infinity, 1e300, 3n, true, null, undefined, "", "a", "{}", "%s", "sum", "copy"),
    fc.array(fc.integer({ min: -3, max: 3 }), { maxLength: 3 }),
    fc.float64Array({ maxLength: 2 }),
    fc.bigInt64Array({ maxLength: 2 }),
    fc.anything({ maxDepth: 2, maxKeys: 2, withMap: true, withSet: true, withBigInt: true }),
  );
  const judge = (error) => error instanceof ExpressionError || assertDeliberate(error);
  check(4000, fc.constantFrom(...names), fc.array(argument, { minLength: 1, maxLength: 3 }), (name, args) => {
    const before = fc.stringify(args);
    try {
      const result = run(name, ...args);
      if (result instanceof Promise) pending.push(result.catch(judge));
    } catch (error) {
      judge(error);
    }
    assert.equal(fc.stringify(args), before);
  });
  await Promise.all(pending);
});

test("floordiv and mod put a number back together, with a rest that has the divisor's sign", () => {
  check(300, fc.integer(), fc.integer().filter(Boolean), (a, b) => {
    const rest = run("mod", a, b);
    assert.equal(run("floordiv", a, b) * b + rest, a);
    assert.ok(rest / b >= 0 && rest / b < 1);
  });
});

test("an expression reads back what repr writes", () => {
  check(300, fc.jsonValue({ maxDepth: 3, stringUnit: "binary" }), (data) => {
    assert.ok(run("eq", parseExpression(run("repr", data)).evaluate({}), data));
  });
});
