import { setTimeout as sleep } from "node:timers/promises";
import { stage } from "tdrun";
import { report } from "./report.mjs";

const request = stage("request", (id) => sleep(100, id));
export default stage(report)(Array.from({ length: 1000 }, (_, id) => request(id))).on("main");
