import { context, Pipeline, sh, stage } from "../../../mod.ts";
import { measure } from "./measure.ts";
import { bump, crunch } from "./work.mjs";

const cpu = stage(crunch);
const link = stage(bump);
const lastLink = stage("last", (array) => {
  context().state.first = bump(array)[0];
  return array;
});
const command = stage("command", async () => (await sh`true`).code);

const sum = (values) => Object.values(values).reduce((a, b) => a + b, 0);
const run = (tasks, options) => new Pipeline(tasks).start({ workers: 2, throwOnFailure: true, ...options });

const CASES = {
  cpu: async (rounds) => sum((await run(Array.from({ length: 64 }, () => cpu(Number(rounds))))).results),
  commands: async () => (await run(Array.from({ length: 500 }, () => command()))).passed.length,
  async array(storing) {
    let last = new Float64Array(2 ** 25).fill(1);
    for (let hop = 0; hop < 9; hop++) last = link(last);
    return (await run([lastLink(last)], { storeResults: storing === "stored" })).state.first;
  },
};

if (import.meta.main) measure(async (name, argument) => ({ answer: await CASES[name](argument) }));
