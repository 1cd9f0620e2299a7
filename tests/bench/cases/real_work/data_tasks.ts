// OPTION says how the data is passed: copy, move, readonly, or through the state.
import process from "node:process";
import { context, stage } from "tdrun";
import { idsOf, STEPS } from "./data_steps.mjs";
import { report } from "./report.mjs";

const { KIND: kind, OPTION: option } = process.env;
const steps = STEPS[kind];
const last = steps.length - 1;

const run = stage("step", (place, ...args) => steps[place](...args));
const runInState = stage("step", (place, key) => {
  const { state } = context();
  return place === last ? steps[place](state[key]) : void (state[key] = steps[place](state[key]));
});

function chain(id) {
  return steps.reduce((before, _, place) => {
    if (option === "state") return runInState(place, `chain${id}`).after(before ?? []);
    return run(place, before).move(option === "move" && place < last);
  }, undefined);
}

const table = kind === "table" && run(0).readonly(option === "readonly");
export default stage(report)(idsOf(kind).map((id) => table ? run(1, table, id) : chain(id))).on("main");
