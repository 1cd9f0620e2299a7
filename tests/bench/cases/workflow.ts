// A graph of { name, after, seconds }, as sleeps that are scaled so that no schedule on 8 workers can end sooner than LOWER_BOUND_MS.
import { readFileSync } from "node:fs";
import process from "node:process";
import { Pipeline, stage } from "../../../mod.ts";
import { measure } from "./measure.ts";

const LOWER_BOUND_MS = 6000;
const WORKERS = 8;

const sleep = stage("sleep", (ms) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms));

if (import.meta.main) {
  const tasks = new Map(JSON.parse(readFileSync(process.argv[2], "utf8")).map((task) => [task.name, task]));
  const endOf = (task) => task.end ??= task.seconds + Math.max(0, ...task.after.map((name) => endOf(tasks.get(name))));
  const all = [...tasks.values()];
  const bound = Math.max(...all.map(endOf), all.reduce((sum, { seconds }) => sum + seconds, 0) / WORKERS);
  measure(async () => {
    const stages = all.map(({ name, after, seconds }) =>
      sleep(seconds * LOWER_BOUND_MS / bound).named(name).after(after)
    );
    const { passed } = await new Pipeline(stages).start({ workers: WORKERS, record: true });
    return { answer: passed.length, boundMs: LOWER_BOUND_MS };
  });
}
