import { Pipeline, stage } from "../../../mod.ts";
import { measure } from "./measure.ts";
import { echo } from "./work.mjs";

const range = stage("range", (length) => Array.from({ length }, (_, n) => n));
const task = stage("t", echo);
const sum = stage("sum", (numbers) => numbers.reduce((a, b) => a + b, 0));
const fill = stage("fill", (n) => new Float64Array(2_000_000).fill(n)).move();
const scale = stage("scale", (array) => array.map((value) => 2 * value)).move();
const last = stage("last", (array) => array.at(-1));

const WAYS = {
  map: (count) => task.map(range(count)),
  calls: (length) => Array.from({ length }, (_, n) => task(n)),
  moved: (count) => last.map(scale.map(fill.map(range(count)))),
};

if (import.meta.main) {
  measure(async (way, count) => {
    const total = sum(WAYS[way](Number(count)));
    return { answer: (await new Pipeline([total]).start({ workers: 2 })).result(total) };
  });
}
