// The part `tables`: CPU time and peak memory of whole processes that read a CSV file, beside pandas if it is installed.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { root } from "../../scripts/toolchain.mjs";
import { caseFile, execute, race, scratch } from "./race.mjs";

const PYTHON = process.env.PYTHON ?? "/usr/bin/python3";

const listOf = (length, make) => Array.from({ length }, (_, at) => make(at));
const mixedRow = (n) =>
  [n, `2021-03-${10 + n % 19} ${10 + n % 13}:${10 + n % 47}`, `site${n % 7}`, (n / 3).toFixed(3), n % 811]
    .concat((n / 97).toFixed(6), `"batch ${n % 900}, ok"`).join();
const wide = (width) => () => [
  listOf(width, (n) => `c${n}`).join(),
  listOf(50, () => listOf(width, (n) => n % 9 + 0.5).join()),
  1,
];

/** For each file, its header, its rows and how often they repeat. */
const FILES = {
  narrow: wide(2000),
  wide: wide(20_000),
  mixed: () => ["id,time,site,a,b,c,note", listOf(150_000, mixedRow), 10],
  doubles: () => ["a,b,c,d,e", listOf(100_000, (n) => listOf(5, (at) => Math.sin(5 * n + at)).join()), 10],
};

/** The file, and the columns whose means are taken. With `whole`, all of the table is selected first. */
const CASES = [
  { label: "1 of 2,000 columns", file: "narrow", columns: ["c5"] },
  { label: "1 of 20,000 columns", file: "wide", columns: ["c5"] },
  { label: "100 MB, 1 of 7 columns", file: "mixed", columns: ["a"] },
  { label: "100 MB, 4 of 7 columns", file: "mixed", columns: ["id", "a", "b", "c"] },
  { label: "100 MB, the whole table", file: "mixed", columns: ["a"], whole: true },
  { label: "100 MB of 17-digit numbers, the whole table", file: "doubles", columns: ["a"], whole: true },
];

/** A contender. Its answer is the numbers that stand alone on a line of its output. */
const measured = (...command) => () => {
  const { stdout, ...costs } = JSON.parse(execute([PYTHON, caseFile("table.py"), "measure", ...command]).stdout);
  return { ...costs, answer: stdout.match(/^-?\d[\d.e-]*$/gm).map((text) => Number(text).toPrecision(4)) };
};

const shown = ({ cpuMs, bytes }) => `${(cpuMs / 1000).toFixed(2)} CPU s and ${Math.round(bytes / 1e6)} MB`;

export function* tables(runtime) {
  const hasPandas = spawnSync(PYTHON, ["-c", "import pandas"]).status === 0;
  for (const { label, file, columns, whole } of CASES) {
    const [header, rows, repeats] = FILES[file]();
    writeFileSync(join(scratch, "table.csv"), `${header}\n${`${rows.join("\n")}\n`.repeat(repeats)}`);
    const selection = (name) =>
      whole
        ? { path: "table", with_previous_result: true, transform: [{ getitem: name }, "np.mean"] }
        : { path: `table/${name}`, transform: ["np.mean"] };
    const select = Object.fromEntries(columns.map((name) => [name, selection(name)]));
    writeFileSync(join(scratch, "means.json"), JSON.stringify({ select }));
    const [ours, peer] = race([
      measured(...runtime, join(root, "cli.ts"), "means.json", "--no-record"),
      ...hasPandas ? [measured(PYTHON, caseFile("table.py"), "means", ...columns)] : [],
    ]);
    const ratios = peer && ["cpuMs", "bytes"].map((key) => `${(ours[key] / peer[key]).toFixed(2)}×`).join(" and ");
    yield `${label}: ${shown(ours)}${peer ? `, pandas ${shown(peer)}: ${ratios}` : ""}`;
  }
}
