import process from "node:process";

/** Times `work`, which gets the command line's arguments, prints the outcome for the bench, and ends the process. */
export async function measure(work) {
  const [rss, start] = [process.memoryUsage().rss, performance.now()];
  const { answer, ...more } = await work(...process.argv.slice(2));
  const ms = performance.now() - start;
  console.log(JSON.stringify({ ms, answer, bytes: process.resourceUsage().maxRSS * 1024 - rss, ...more }));
  process.exit(0);
}
