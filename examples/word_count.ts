// A plain script that counts the words of some files in parallel and prints the most frequent.
//
//   deno run -A examples/word_count.ts [FILE ...]
import { readFileSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { Pipeline, stage } from "tdrun";

const count = stage("count", (path: string) => {
  const counts = new Map<string, number>();
  for (const [word] of readFileSync(path, "utf8").toLowerCase().matchAll(/\p{L}{4,}/gu)) {
    counts.set(word, (counts.get(word) ?? 0) + 1);
  }
  return counts;
});

const rank = stage("rank", (parts: Map<string, number>[], { top }: { top: number }) => {
  const total = new Map<string, number>();
  for (const part of parts) for (const [word, times] of part) total.set(word, (total.get(word) ?? 0) + times);
  return [...total].sort((a, b) => b[1] - a[1]).slice(0, top);
});

if (import.meta.main) {
  const paths = process.argv.length > 2 ? process.argv.slice(2) : [fileURLToPath(import.meta.url)];
  const ranking = rank(paths.map((path) => count(path)), { top: 5 });
  const summary = await new Pipeline([ranking]).start({ logging: true });
  if (summary.ok) { for (const [word, times] of summary.result(ranking)) console.log(times, word); }
  else process.exitCode = 1;
}
