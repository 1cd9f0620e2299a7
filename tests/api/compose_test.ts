// The worked examples are those of the manuals of the Python packages dags and dag-simple, with the values that they state.
import assert from "node:assert/strict";
import { test } from "node:test";
import { ancestors, compose, freeArguments, nameArguments, renameArguments, stage } from "../../mod.ts";
import { runScript, runTasks } from "../harness/project.ts";

const only = (functions, target, inputs) => compose(functions, { targets: [target] })(inputs)[target];

test("gives the values of dags' first examples", () => {
  function income() {
    return 50_000;
  }
  function tax(income, taxRate) {
    return income * taxRate;
  }
  const net = ({ income, tax }) => income - tax;
  const all = { income, taxRate: () => 0.3, tax, net };
  assert.deepEqual(compose(all, { targets: ["net", "tax"] })(), { net: 35_000, tax: 15_000 });
  assert.deepEqual(compose(all, { targets: ["net", "tax"], returns: "tuple" })(), [35_000, 15_000]);
  assert.deepEqual(compose({ tax, net }, { targets: "net" })({ income: 50_000, taxRate: 0.3 }), { net: 35_000 });
  assert.deepEqual(compose({ income, tax, net }).pipeline({ taxRate: 0 }).dag.tasks.map(({ after }) => after), [[], [
    "income",
  ], ["income", "tax"]]);
});

test("gives the values of dags' patterns", () => {
  const cleaned = (raw) => raw.filter((x) => x > 0);
  const statistics = (cleaned) => ({ mean: cleaned.reduce((a, b) => a + b) / cleaned.length, count: cleaned.length });
  const report = (statistics) => `Processed ${statistics.count} items, mean: ${statistics.mean}`;
  assert.equal(
    only({ cleaned, statistics, report }, "report", { raw: [1, -2, 3, 4, -5, 6] }),
    "Processed 4 items, mean: 3.5",
  );

  const utility = (consumption, aversion) => consumption ** (1 - aversion) / (1 - aversion);
  const model = {
    utility,
    budget: (income, price) => income / price,
    feasible: (consumption, budget) => consumption <= budget,
    best: (budget, aversion) =>
      Math.max(...Array.from({ length: 100 }, (_, n) => utility(budget - (budget - 0.1) * n / 99, aversion))),
  };
  assert.equal(only(model, "best", { income: 1000, price: 10, aversion: 2 }), -0.01);
  assert.deepEqual(
    compose(model, { targets: ["utility", "feasible"] })({ income: 1000, price: 10, consumption: 50, aversion: 2 }),
    { utility: -0.02, feasible: true },
  );
  assert.equal(only(model, "budget", { income: 1000, price: 10 }), 100);

  const allowed = compose({
    positive: (consumption) => consumption > 0,
    affordable: (consumption, budget) => consumption <= budget,
    saves: (consumption, income) => consumption <= 0.9 * income,
  }, { aggregate: (a, b) => a && b });
  assert.deepEqual([80, 95].map((consumption) => allowed({ consumption, budget: 100, income: 100 })), [true, false]);

  const taxes = Object.fromEntries([[2020, 0.25, 10_000], [2021, 0.27, 12_000], [2022, 0.3, 12_000]].map((
    [year, rate, free],
  ) => [`tax${year}`, renameArguments((gross) => Math.max(0, gross - free) * rate, { gross: `income${year}` })]));
  const total = (tax2020, tax2021, tax2022) => tax2020 + tax2021 + tax2022;
  assert.equal(
    only({ ...taxes, total }, "total", { income2020: 50_000, income2021: 55_000, income2022: 60_000 }),
    36_010,
  );

  const household = {
    wage: (education, experience) => 20_000 + 5000 * education + 1000 * experience,
    capital: (wealth, interest) => wealth * interest,
    total: (wage, capital) => wage + capital,
    consumption: (total, savings) => total * (1 - savings),
  };
  const inputs = ["education", "experience", "wealth", "interest", "savings"];
  assert.deepEqual(ancestors(household, "consumption", { includeTargets: true }), [
    ...inputs,
    ...Object.keys(household),
  ]);
  assert.deepEqual(ancestors(household, ["wage"]), inputs.slice(0, 2));
  assert.deepEqual(freeArguments(compose(household)), inputs);

  const system = {
    income: { wage: (hours, hourly) => hours * hourly, capital: (wealth, interest) => wealth * interest },
    taxes: { income_tax: (income__wage, income__capital) => 0.3 * (income__wage + income__capital) },
    transfers: { basic: () => 500 },
    net: (income__wage, income__capital, taxes__income_tax, transfers__basic) =>
      income__wage + income__capital - taxes__income_tax + transfers__basic,
  };
  assert.equal(only(system, "net", { hours: 40, hourly: 25, wealth: 10_000, interest: 0.05 }), 1550);

  const line = renameArguments((alpha, beta, gamma = 1) => alpha + beta * gamma, {
    alpha: "intercept",
    beta: "slope",
    gamma: "x",
  });
  assert.deepEqual([freeArguments(line), line(1, 2, 3)], [["intercept", "slope", "x"], 7]);
});

test("gives the values of dag-simple's examples", async () => {
  const sum = (list) => list.reduce((a, b) => a + b, 0);
  const quick = {
    load: (source) => source && [1, 2, 3, 4, 5],
    double: (load) => load.map((x) => x * 2),
    save: (double) => `Saved ${double.length} items`,
  };
  assert.equal(only(quick, "save", { source: "database" }), "Saved 5 items");
  assert.equal(only({ one: (x) => x + 1, two: (one) => one * 2 }, "two", { x: 5 }), 12);
  assert.equal(
    only({ add: (x, y) => x + y, times: (x, y) => x * y, both: (add, times) => add + times }, "both", { x: 2, y: 3 }),
    11,
  );
  assert.equal(only({ typed: (x, y) => `${y}: ${x}` }, "typed", { x: 42, y: "Answer" }), "Answer: 42");
  assert.deepEqual(compose({ example: (x) => x * 2 })({ x: 10 }), { example: 20 });

  const shop = {
    users: () => [1, 2],
    count: (users) => users.length,
    sales: () => [100, 200],
    total: (sales) => sum(sales),
  };
  assert.deepEqual(compose(shop, { targets: ["count", "total"] })(), { count: 2, total: 300 });

  let calls = 0;
  const shared = {
    square: (x) => (calls++, x ** 2),
    a: (square) => square + 1,
    b: (square) => square + 2,
    end: (a, b) => a + b,
    idle: () => calls++,
  };
  assert.deepEqual([only(shared, "end", { x: 5 }), calls], [53, 1]);

  const etl = {
    extract: () => [100, 200, 150],
    transform: (extract, least) => extract.filter((value) => value >= least),
    load: (transform) => `Loaded ${transform.length} items, total value: ${sum(transform)}`,
  };
  assert.equal(only(etl, "load", { least: 150 }), "Loaded 2 items, total value: 350");

  const later = (value) => Promise.resolve(value);
  const fetched = {
    one: async () => await [1, 2, 3],
    two: () => later([4, 5, 6]),
    merged: (one, two) => [...one, ...two],
    twice: (one) => one.map((x) => x * 2),
  };
  assert.deepEqual(await compose(fetched)(), {
    one: [1, 2, 3],
    two: [4, 5, 6],
    merged: [1, 2, 3, 4, 5, 6],
    twice: [2, 4, 6],
  });
  const scraper = {
    page: (url) => later(url),
    links: (page) => page && ["link1", "link2", "link3"],
    all: (links) => Promise.all(links.map((link) => later(`content_${link}`))),
  };
  assert.deepEqual((await compose(scraper)({ url: "start" })).all, ["content_link1", "content_link2", "content_link3"]);
  const learning = {
    data: (path) => later(path),
    model: (data) => later(data && "trained"),
    score: (data, model) => later(data && model && 0.93),
    save: (model, score) => score > 0.9 ? `✓ Saved ${model}` : "✗",
  };
  assert.equal((await compose(learning)({ path: "data.csv" })).save, "✓ Saved trained");
});

test("runs on the pool, with the options of stages and the errors of a Pipeline", async () => {
  const { printed, stderr } = await runScript(`
    import { compose, renameArguments } from "tdrun";
    import { z } from ${JSON.stringify(import.meta.resolve("zod"))};
    const times = (by) => ({ value }) => by * value;
    const model = compose({
      numbers: (seed) => [0, 1, 2, 3, 4].map((n) => seed + n),
      energy: (numbers) => numbers.reduce((sum, n) => sum + n * n, 0),
      factor: stage(async () => { if (context().attempt === 1) throw new Error("again"); return 2; }).retry(1),
      scaled: ({ energy, factor }) => energy * factor,
      by: { two: renameArguments(times(2), { value: "seed" }), three: renameArguments(times(3), { value: "two" }) },
    });
    const failing = compose({
      count: () => 100,
      product: stage((count, multiplier) => count * multiplier).input(z.tuple([z.number(), z.number()])),
      check: (product) => { throw new Error("Result too large: " + product); },
    });
    if (import.meta.main) {
      const runs = [];
      for (const seed of [10, 0, 1, 2, 5]) runs.push(await model.pipeline({ seed }).start({ workers: 1 }));
      const errors = await Promise.all([20, "20"].map(async (multiplier) => (await failing.pipeline({ multiplier }).start()).tasks));
      console.log(JSON.stringify([runs, errors]));
    }`);
  const [runs, [large, wrong]] = printed;
  assert.deepEqual(runs.map(({ results }) => results.energy), [730, 30, 55, 90, 255]);
  assert.deepEqual([runs[4].results.scaled, runs[4].results.by__three], [510, 30]);
  assert.deepEqual([...new Set(Object.values(runs[0].tasks).map(({ worker }) => worker)), stderr], ["thread_0", ""]);
  const { message, chain, inputs } = large.check.error;
  assert.deepEqual([message, chain, inputs], ["Result too large: 2000", ["count", "product", "check"], ["2000"]]);
  assert.equal(wrong.product.error.name, "ValidationError");
});

test("runs independent functions at once, also those that only return a promise, and stops at a failure", async () => {
  for (const wrap of [(fn) => fn, (fn) => async () => await fn()]) {
    const [first, second] = [Promise.withResolvers(), Promise.withResolvers()];
    const a = wrap(() => (first.resolve(1), second.promise));
    const b = wrap(() => (second.resolve(2), first.promise));
    assert.equal(await compose({ a, b, sum: (a, b) => a + b }, { aggregate: Math.max })(), 3);
  }
  const slow = Promise.withResolvers();
  const failing = compose({
    bad: () => Promise.reject(new Error("no")),
    slow: () => slow.promise,
    next: (slow) => ran = slow,
  });
  let ran = false;
  await assert.rejects(failing(), /no/);
  slow.resolve(true);
  await new Promise((resolve) => setImmediate(resolve));
  assert.equal(ran, false);
  await assert.rejects(compose({ a: async (x) => await x })({}), /"x" is missing/);
});

test("reads defaults, comments, renames, methods and every kind of function", () => {
  class Holder {
    #secret = 1;
    method(a, b) {
      return this.#secret + a + b + super.toString();
    }
    static async *generate({ a }) {
      yield a;
    }
  }
  const methods = {
    "odd name"(a) {
      return a;
    },
    async [1 + 1](a, b = [1, ")"]) {
      return await [a, b, import.meta.url];
    },
  };
  const fromText = (text) => new Function(`return ${text}`)();
  const cases = [
    [fromText("a => a"), "a"],
    [fromText("async function named(a /* , x) */, // y,\n b = (1, 2),) {}"), "a b"],
    [fromText('({ a: renamed, b = { c: 1 }, "c d": e, f: { g } } = {}) => 1'), "a b c d f"],
    [Holder.prototype.method, "a b"],
    [Holder.generate, "a"],
    [methods["odd name"], "a"],
    [methods[2], "a b"],
    [stage((a, b) => a + b), "a b"],
  ];
  for (const [fn, names] of cases) assert.equal(freeArguments(fn).join(" "), names);

  const optional = compose({ sum: ({ a, b = 10, valueOf = 1 }) => a + b + valueOf, other: (c = 5) => c });
  assert.deepEqual([optional({ a: 1 }), optional({ a: 1, b: 2, valueOf: 3, c: undefined })], [{ sum: 12, other: 5 }, {
    sum: 6,
    other: 5,
  }]);
  const moved = renameArguments(({ x, y }) => x - y, { x: "y", y: "x" });
  assert.deepEqual([moved({ x: 1, y: 3 }), compose({ moved })({ x: 1, y: 3 }).moved], [2, 2]);
});

test("takes any name as a name, never as code", () => {
  const names = ['"]; throw 1; //', "__proto__", "a\u2028`${b}`", "constructor"];
  for (const [name, input] of names.map((name, place) => [name, names.at(place - 1)])) {
    const composed = compose({ [name]: renameArguments(({ x }) => x, { x: input }) });
    assert.deepEqual(Object.entries(composed({ [input]: 7 })), [[name, 7]]);
    assert.throws(() => composed({}), /is missing/);
  }
});

test("says what cannot be read, and takes explicit names for it", () => {
  const unreadable = [
    [
      Math.max,
      /"f" has parameters that cannot be read: it is bound or native.*nameArguments.*\n.*compose_test\.ts:\d+/,
    ],
    [((a) => a).bind(null), /bound or native/],
    [(...all) => all, /rest parameter/],
    [({ a, ...rest }) => [a, rest], /rest element\. Write out each key/],
    [([a]) => a, /parameter 1 is a pattern/],
    [(a, { b }) => a + b, /parameter 2 is a pattern/],
    [class {}, /no plain function/],
    [3, /"f" must be a function/],
  ];
  for (const [f, message] of unreadable) assert.throws(() => compose({ f }), message);
  assert.deepEqual(
    compose({ f: nameArguments(Math.max, ["a", "b"]), g: Math.min }, { targets: ["f"] })({ a: 1, b: 2 }),
    { f: 2 },
  );
});

test("names a missing or unknown input, an unknown target and a cycle", () => {
  const functions = { tax: (income, taxRate) => income * taxRate, net: (income, tax) => income - tax };
  const composed = compose(functions);
  assert.throws(() => composed({ income: 1 }), /The input "taxRate" is missing, which "tax" takes/);
  assert.throws(() => composed({ income: 1, taxrate: 1 }), /input "taxrate"\. Did you mean "taxRate"\?/);
  assert.throws(() => composed({ income: 1, taxRate: 1, tax: 1 }), /"tax" is a function/);
  assert.throws(() => composed(5), /inputs must be an object/);
  assert.throws(() => composed.pipeline({ income: 1 }), /"taxRate" is missing/);
  assert.throws(() => compose(functions, { targets: ["nett"] }), /"nett" is no function\. Did you mean "net"\?/);
  assert.throws(() => compose(functions, { target: "net" }), /Did you mean "targets"/);
  assert.throws(() => compose({ ...functions, income: (net) => net }), /cycle: (\w+ -> )+\w+/);
  assert.throws(() => compose({ a: { b: () => 1 }, a__b: () => 2 }), /Two functions are named "a__b"/);
  assert.throws(() => renameArguments(functions.tax, { incom: "x" }), /Did you mean "income"/);
});

const toll = (km, rate = 2) => km * rate;
const ROADS = { north: { toll, coast: { toll } }, south: { toll } };

test("gives a namespace inputs of its own, by full name or nested, and the innermost counts", async () => {
  const tolls = (...values) => ({ north__toll: values[0], north__coast__toll: values[1], south__toll: values[2] });
  const calls = [
    [{ km: 1 }, tolls(2, 2, 2)],
    [{ north__km: 1, south__km: 5 }, tolls(2, 2, 10)],
    [{ km: 5, north: { km: 1, coast: { rate: 3 } } }, tolls(2, 3, 10)],
    [{ km: 9, north__km: 1, north: { coast__km: 4 }, south: { km: 5, rate: 1 } }, tolls(2, 8, 5)],
    [{ km: 3, south__rate: 1 }, tolls(6, 6, 3)],
  ];
  const [direct, waiting] = [compose(ROADS), compose({ ...ROADS, wait: async () => {} })];
  for (const [inputs, expected] of [...calls, ...calls]) {
    assert.deepEqual(direct(inputs), expected);
    assert.deepEqual(await waiting(inputs), { ...expected, wait: undefined });
    assert.deepEqual({ ...(await direct.pipeline(inputs, { on: "main" }).start()).results }, expected);
  }
});

test("names an input of a namespace that is missing, unknown or given twice", () => {
  const model = compose(ROADS);
  assert.throws(() => model({ north__km: 1 }), /"km" is missing, which "south__toll" takes/);
  assert.throws(() => model({ km: 1, north: { kms: 1 } }), /takes the input "north__kms"/);
  assert.throws(() => model({ km: 1, east: { km: 1 } }), /takes the input "east"/);
  assert.throws(() => model({ km: 1, north: { toll: 1 } }), /"north__toll" is a function/);
  assert.throws(() => model({ km: 1, north__km: 1, north: { km: 1 } }), /"north__km" is given twice/);
});

test("leaves an input to the function that takes it by that very name", () => {
  const model = compose({ north: { toll }, sign: (north__km) => north__km });
  assert.deepEqual(model({ km: 1, north__km: 7 }), { north__toll: 2, sign: 7 });
  assert.deepEqual(model({ north__km: 7 }), { north__toll: 14, sign: 7 });
  assert.deepEqual(model({ km: 1, north: { km: 7 } }), { north__toll: 14, sign: 7 });
  const whole = compose({ north: { toll }, keys: (north) => Object.keys(north) });
  assert.deepEqual(whole({ km: 1, north: { km: 7 } }), { north__toll: 2, keys: ["km"] });
});

test("takes nested targets, and gives nested results", async () => {
  const targets = { north: { coast: true }, south: { toll: true } };
  const expected = { north: { coast: { toll: 2 } }, south: { toll: 2 } };
  assert.deepEqual(compose(ROADS, { targets })({ km: 1 }), expected);
  assert.deepEqual(await compose({ ...ROADS, km: () => Promise.resolve(1) }, { targets })(), expected);
  assert.deepEqual(compose(ROADS, { targets: "south__toll", returns: "tree" })({ km: 1 }), { south: { toll: 2 } });
  assert.throws(
    () => compose(ROADS, { targets: { north: { tol: true } } }),
    /"north__tol" is no function.*"north__toll"/,
  );
  assert.throws(() => compose(ROADS, { targets: { north: 1 } }), /"north" must be true or a record/);
});

test("notes on an error which function threw it and the way through it, and changes nothing else", async () => {
  const failedIn = '"tax", on the way gross -> tax -> net';
  const model = (tax) => compose({ gross: (pay) => pay, tax, net: (gross, tax) => gross - tax }, { targets: "net" });
  const fail = () => {
    throw new RangeError("too much");
  };
  const expected = { name: "RangeError", message: "too much", failedIn, stack: new RegExp(`failed in ${failedIn}$`) };
  assert.throws(() => model((gross) => fail(gross))({ pay: 1 }), expected);
  await assert.rejects(model(async (gross) => fail(await gross))({ pay: 1 }), expected);
  await assert.rejects(model((gross) => Promise.resolve(gross).then(fail))({ pay: 1 }), expected);
  assert.throws(() => compose({ outer: model((gross) => fail(gross)) })({ pay: 1 }), {
    failedIn: `${failedIn}, inside "outer"`,
  });
  const frozen = Object.freeze(new Error("cold"));
  await assert.rejects(model((gross) => Promise.reject(gross && frozen))({ pay: 1 }), (thrown) => thrown === frozen);
});

test("shows that note for a composed function that fails inside a task", async () => {
  const { stderr, tasks } = await runTasks(`import { compose } from "tdrun";
    const model = compose({ gross: () => 1, tax: (gross) => { throw new Error("too much"); } });
    export const task = mark(() => model());`);
  assert.match(stderr, /Error: too much\n( +at .*\n)+ +failed in "tax", on the way gross -> tax\n/);
  assert.equal(tasks.task.error.failedIn, '"tax", on the way gross -> tax');
});
