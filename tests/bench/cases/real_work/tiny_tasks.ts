// FUNCTIONS is "one" for the calls of one stage, and "each" for a function for each task.
import process from "node:process";
import { stage } from "tdrun";
import { report } from "./report.mjs";
import { echo } from "../work.mjs";

const task = stage("t", echo);
const make = process.env.FUNCTIONS === "one"
  ? (index) => task(index)
  : (index) => stage(`t${index}`, () => echo(index));
const tasks = Array.from({ length: 100_000 }, (_, index) => make(index));
export default stage("sum", (numbers) => report(numbers.reduce((a, b) => a + b)))(tasks).on("main");
