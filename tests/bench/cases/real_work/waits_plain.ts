import { setTimeout as sleep } from "node:timers/promises";
import { report } from "./report.mjs";

const answers = [];
let next = 0;
await Promise.all(Array.from({ length: 100 }, async () => {
  for (let id; (id = next++) < 1000;) answers[id] = await sleep(100, id);
}));
report(answers);
