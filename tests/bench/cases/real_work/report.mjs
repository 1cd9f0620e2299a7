import process from "node:process";

/** Prints a case's answer and the peak memory of its process, for the bench. */
export function report(answer) {
  console.log(`REPORT ${JSON.stringify({ answer, bytes: process.resourceUsage().maxRSS * 1024 })}`);
}
