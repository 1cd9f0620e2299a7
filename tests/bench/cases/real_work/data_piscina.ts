import Piscina from "piscina";
import process from "node:process";
import { idsOf, STEPS } from "./data_steps.mjs";
import { report } from "./report.mjs";

const kind = process.env.KIND;
const filename = new URL("./data_steps.mjs", import.meta.url).href;
const pool = new Piscina({ filename, name: "step", minThreads: 2, maxThreads: 2 });

async function chain() {
  let value;
  for (const place of STEPS[kind].keys()) value = await pool.run({ kind, place, value });
  return value;
}

report(await Promise.all(idsOf(kind).map(chain)));
process.exit(0);
