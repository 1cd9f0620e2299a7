import { ancestors, compose, nameArguments, renameArguments, stage } from "../../mod.ts";

const tax = ({ income, taxRate = 0.3 }: { income: number; taxRate?: number }) => income * taxRate;
const net = ({ income, tax }: { income: number; tax: number }) => income - tax;
const label = ({ net, currency }: { net: number; currency: string }) => Promise.resolve(`${net} ${currency}`);
const functions = { tax, net, label };

const direct = compose(functions, { targets: ["net"] });
direct({ income: 1 }).net satisfies number;
// @ts-expect-error: an input is missing
direct({ taxRate: 1 });
// @ts-expect-error: only a function that is not needed takes this input
direct({ income: 1, currency: "EUR" });
// @ts-expect-error: an input has the wrong type
direct({ income: "1" });
// @ts-expect-error: it is no target
direct({ income: 1 }).tax;
// @ts-expect-error: there is no such function
compose(functions, { targets: ["nett"] });
// @ts-expect-error: the pipeline needs its inputs too
direct.pipeline({});
direct.pipeline({ income: 1 }, { workers: 2 }).start();

compose(functions)({ income: 1, currency: "EUR" }) satisfies Promise<{ tax: number; net: number; label: string }>;
compose(functions, { targets: ["net", "tax"], returns: "tuple" })({ income: 1 }) satisfies [number, number];
compose(functions, { targets: ["net", "tax"], aggregate: (a, b) => a + b })({ income: 1 }) satisfies number;
compose({ one: () => 1 })().one satisfies number;
ancestors(functions, "net") satisfies string[];

const tree = compose({
  pay: { wage: ({ hours }: { hours: number }) => 25 * hours, bonus: ({ wage }: { wage: number }) => wage / 10 },
  total: ({ pay__bonus }: { pay__bonus: number }) => String(pay__bonus),
}, { targets: "total" });
tree({ hours: 1 }).total satisfies string;
// @ts-expect-error: what a namespace needs is needed
tree({});

const toll = ({ km, rate }: { km: number; rate: number }) => km * rate;
const roads = { north: { toll, coast: { toll } }, south: { toll }, name: () => "roads" };
const tolls = compose(roads);
tolls({ km: 1, rate: 2 }).north__coast__toll satisfies number;
tolls({ north__km: 1, south__km: 5, rate: 2 });
tolls({ north: { km: 1, coast: { rate: 3 } }, km: 5, rate: 2 });
tolls.pipeline({ north__coast__km: 1, km: 5, rate: 2 });
// @ts-expect-error: a namespace's input has its type too
tolls({ north__km: "1", km: 1, rate: 2 });
// @ts-expect-error: there is no such namespace
tolls({ east__km: 1, km: 1, rate: 2 });
const nested = compose(roads, { targets: { north: true, name: true } })({ km: 1, rate: 2 });
nested satisfies { north: { toll: number; coast: { toll: number } }; name: string };
// @ts-expect-error: it is no target
nested.south;
compose(roads, { targets: "south__toll", returns: "tree" })({ south: { km: 1, rate: 2 } }).south.toll satisfies number;

const renamed = compose({
  tax: renameArguments(tax, { income: "gross" }),
  most: nameArguments(Math.max, ["tax", "least"]),
  net: stage(net).retry(2),
});
renamed({ gross: 1, least: 2, income: 3 }).net satisfies number;
// @ts-expect-error: the input goes by its new name
renamed({ income: 1, least: 2 });

// Positional and untyped parameters take any input.
compose({ sum: (a: number, b: number) => a + b, count: (rows: number[]) => rows.length })({ a: 1, b: 2, rows: [] })
  .sum satisfies number;
compose({ half: ({ whole }) => whole / 2 })({ whole: 1 }).half satisfies number;
compose(Object.fromEntries([["a", () => 1]]), { targets: ["a"] })({ anything: 1 });
