import { loadSpace, type Params, pdim, type Position, stage, sweep, type Task } from "../../mod.ts";

const space = {
  seed: pdim({ range: [10] }),
  walk: { steps: 100, size: pdim({ default: 1, values: [0.1, 0.3] }), kind: pdim({ values: ["gauss", "flat"] }) },
  layers: [{ width: pdim({ logspace: [1, 3, 3], as_type: "int" }) }],
  label: pdim({ range: [3], as_type: "str" }),
  grid: stage(() => new Float64Array(4)),
};

const inferred = sweep(
  space,
  stage((params, { id }) => {
    params.seed satisfies number;
    params.walk satisfies { steps: number; size: number; kind: string };
    params.layers[0].width satisfies number;
    params.label satisfies string;
    params.grid satisfies Float64Array;
    // @ts-expect-error: there is no such parameter
    params.sead;
    // @ts-expect-error: a dimension of numbers gives a number
    params.walk.size satisfies string;
    return Promise.resolve(id);
  }),
);
inferred satisfies Task<string>[];
// @ts-expect-error: the results are texts
inferred satisfies Task<number>[];

const whole = stage((params: Params<typeof space>, { state }: Position) => params.seed + state).cache();
const some = stage(({ seed }: { seed: number }) => seed).retry(2);
const total = stage((numbers: number[]) => numbers.length);
total(sweep(space, whole));
total(sweep(space, some, { name: "few", subspace: { seed: [1, 2] } }));
total(sweep(space, stage(() => 1)));
// @ts-expect-error: the results are no numbers
total(inferred);
// @ts-expect-error: the stage takes another type
sweep(space, stage(({ seed }: { seed: string }) => seed));
// @ts-expect-error: the stage takes a parameter that the space lacks
sweep(space, stage(({ rate }: { seed: number; rate: number }) => rate));
// @ts-expect-error: the stage takes a third argument
sweep(space, stage((_: { seed: number }, __: Position, third: number) => third));
// @ts-expect-error: a function is no stage
sweep(space, () => 1);
// @ts-expect-error: a range has numbers
pdim({ range: ["a"] });
// @ts-expect-error: there is no such key
pdim({ value: [1] });

total(sweep(await loadSpace("space.yml"), some));
total(sweep(await loadSpace<{ seed: number }>("space.yml"), stage(({ seed }) => seed)));
// @ts-expect-error: the file is said to hold another type
sweep(await loadSpace<{ seed: string }>("space.yml"), some);
