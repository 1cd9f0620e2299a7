import process from "node:process";
import { measure } from "./measure.ts";
import { loadPool } from "./pools.ts";
import { crunch } from "./work.mjs";

const startPool = process.argv[2] === "array" ? await loadPool("piscina") : undefined;

const CASES = {
  cpu: (rounds) => Array.from({ length: 64 }, () => crunch(Number(rounds))).reduce((a, b) => a + b),
  /** How many rounds take 100 ms here. */
  calibrate() {
    for (let warmUp = 0; warmUp < 5; warmUp++) crunch(1e7);
    const start = performance.now();
    return crunch(1e8) && Math.round(1e8 * 100 / (performance.now() - start));
  },
  async array() {
    const pool = startPool();
    // As a buffer: with the typed array itself, piscina takes over a minute on Deno.
    let { buffer } = new Float64Array(2 ** 25).fill(1);
    for (let hop = 0; hop < 10; hop++) buffer = await pool("bumpBuffer", buffer);
    return new Float64Array(buffer)[0];
  },
};

measure(async (name, argument) => ({ answer: await CASES[name](argument) }));
