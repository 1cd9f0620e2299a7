import process from "node:process";
import { idsOf, STEPS } from "./data_steps.mjs";
import { report } from "./report.mjs";

const kind = process.env.KIND;
const steps = STEPS[kind];
const table = kind === "table" && steps[0]();
report(idsOf(kind).map((id) => table ? steps[1](table, id) : steps.reduce((value, step) => step(value), undefined)));
