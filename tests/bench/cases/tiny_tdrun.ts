import { Pipeline, stage } from "../../../mod.ts";
import { measure } from "./measure.ts";
import { SHAPES } from "./shapes.ts";
import { echo } from "./work.mjs";

const task = stage("t", echo);

if (import.meta.main) {
  measure(async (shape, count, on) => {
    const tasks = [];
    for (let index = 0; index < count; index++) {
      tasks.push(task(index).after(SHAPES[shape](index).map((parent) => tasks[parent])));
    }
    const { results } = await new Pipeline(tasks).start({ workers: 2, on });
    let answer = 0;
    for (const name in results) answer += results[name];
    return { answer };
  });
}
