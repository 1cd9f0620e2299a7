import { PGraph } from "p-graph";
import process from "node:process";
import { measure } from "./measure.ts";
import { loadPool } from "./pools.ts";
import { SHAPES } from "./shapes.ts";
import { echo } from "./work.mjs";

const peer = process.argv[4];
const startPool = peer === "main" ? undefined : await loadPool(peer);

measure(async (shape, count) => {
  const pool = startPool?.();
  const [nodes, edges] = [new Map(), []];
  let answer = 0;
  for (let index = 0; index < count; index++) {
    const run = pool ? () => pool("echo", index).then((value) => answer += value) : () => answer += echo(index);
    nodes.set(`t${index}`, { run });
    for (const parent of SHAPES[shape](index)) edges.push([`t${parent}`, `t${index}`]);
  }
  // A pool does best with a few tasks queued for each of its threads.
  await new PGraph(nodes, edges).run({ concurrency: pool ? 8 : 2 });
  return { answer };
});
