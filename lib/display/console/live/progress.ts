import { printable } from "../../../base/wording.ts";
import { seconds, type TaskStatus } from "../../../engine/schedule/summary.ts";
import { describeTally, newTally, type Tally } from "../../added_tasks.ts";
import type { LiveView } from "./live_area.ts";
import { describeEstimate, TimeLeft } from "./time_left.ts";

const BAR_WIDTH = 24;
const MOST_MAPS = 5;

/** How many tasks have finished, how long the rest may take, and how far each map is that is under way. */
export function progressBar(): LiveView {
  const counts: Record<TaskStatus, number> = { passed: 0, failed: 0, skipped: 0, cancelled: 0 };
  let [done, total, startedAt] = [0, 1, Date.now()];
  const maps = new Map<string, Tally>();
  /** For each item that has not ended: the tally of its map. */
  const tallies = new Map<string, Tally>();
  const share = () => `${done}/${total} ${Math.floor(100 * done / total)}%`;
  let timeLeft: TimeLeft | undefined;
  const left = () => timeLeft && done < total ? describeEstimate(timeLeft.estimate) : undefined;
  return {
    update(event) {
      if (event.type === "runStart") timeLeft = new TimeLeft(event.meta);
      if (event.type === "runAbort") timeLeft = undefined;
      timeLeft?.update(event);
      if (event.type === "runStart") ({ total, startedAt } = event.meta);
      if (event.type === "tasksAdded") total = event.total;
      if (event.type === "tasksAdded" && event.role === "items") {
        const tally = newTally(event.names.length);
        maps.set(event.owner, tally);
        for (const name of event.names) tallies.set(name, tally);
      }
      if (event.type !== "taskDone") return;
      const tally = tallies.get(event.name);
      if (tally) tally[event.status]++;
      (tally ? tallies : maps).delete(event.name);
      done = event.count;
      counts[event.status]++;
      return [`[${share()}] ${printable(event.name)} ${event.status.toUpperCase()}`, left()].filter(Boolean).join(", ");
    },
    render(paint) {
      const filled = Math.floor(BAR_WIDTH * done / total);
      const bar = paint([counts.failed ? "red" : "green"], "█".repeat(filled)) +
        paint(["dim"], "░".repeat(BAR_WIDTH - filled));
      const tally = Object.entries(counts).filter(([, count]) => count > 0).map(([status, count]) =>
        `${count} ${status}`
      );
      return [
        ...maps.entries().take(MOST_MAPS).map(([name, own]) => `${printable(name)} ${describeTally(own)}`),
        `${bar} ${share()}  ${[seconds(Date.now() - startedAt), left(), ...tally].filter(Boolean).join(", ")}`,
      ];
    },
  };
}
