// The parts that time the whole command, with its defaults, beside a plain script or a peer.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { root } from "../../scripts/toolchain.mjs";
import { binary, caseFile, execute, ms, race, RUNTIMES, scratch, times } from "./race.mjs";

/** A whole process that prints its answer and its peak memory with `report`. Each starts without a record. */
const whole = (command, env) => () => {
  rmSync(join(scratch, ".tdrun"), { recursive: true, force: true });
  const { ms, stdout, stderr } = execute(command, scratch, env);
  return { ms, ...JSON.parse(/REPORT (.*)/.exec(stdout + stderr)[1]) };
};

const fromSource = (runtime) => [...runtime, join(root, "cli.ts")];

/** The ways to start tdrun on a runtime. The binary is Bun inside. */
export const launchers = (runtime) =>
  runtime === RUNTIMES.Bun ? [fromSource(runtime), [binary()]] : [fromSource(runtime)];

const megabytes = ({ bytes }) => `${Math.round(bytes / 1e6)} MB`;

/** The outcome of each launcher, against that of `other`. */
const against = (outcomes, other) =>
  outcomes.map((ours, place) => `${place > 0 ? "binary " : ""}${ms(ours)}, ${times(ours, other)}, ${megabytes(ours)}`)
    .join("; ");

/** Passes one kind of data through stages with each of `options`. */
function* passing(runtime, kind, options, { withPiscina = false } = {}) {
  const script = (file) => whole([...runtime, caseFile(`real_work/${file}`)], { KIND: kind });
  const ours = options.flatMap((option) =>
    launchers(runtime).map((tdrun) =>
      whole([...tdrun, caseFile("real_work/data_tasks.ts")], { KIND: kind, OPTION: option })
    )
  );
  const [plain, ...rest] = race([script("data_plain.ts"), ...ours, ...withPiscina ? [script("data_piscina.ts")] : []]);
  yield `${kind}: plain script ${ms(plain)}${withPiscina ? `, piscina ${ms(rest.at(-1))}` : ""}`;
  for (const option of options) yield `  ${option}: ${against(rest.splice(0, launchers(runtime).length), plain)}`;
}

const SIX = { a: [], b: ["a"], c: ["a"], d: ["c"], e: ["c"], f: ["b", "d", "e"] };

export const REAL_WORK = {
  *rows(runtime) {
    yield* passing(runtime, "rows", ["copy", "move", "state"], { withPiscina: true });
  },
  *values(runtime) {
    for (const kind of ["documents", "text", "map"]) {
      yield* passing(runtime, kind, ["copy", "move"], { withPiscina: true });
    }
    yield* passing(runtime, "array", ["move"]);
    yield* passing(runtime, "table", ["readonly"]);
  },
  *job(runtime) {
    if (!existsSync(join(scratch, "sales.csv"))) execute([...RUNTIMES.Bun, caseFile("real_work/sales_file.ts")]);
    const writing = (command) => () => {
      const outcome = whole(command)();
      const answer = createHash("sha256").update(readFileSync(join(scratch, "totals.csv"))).digest("hex");
      rmSync(join(scratch, "totals.csv"));
      return { ...outcome, answer };
    };
    const ours = launchers(runtime).map((tdrun) => [...tdrun, caseFile("real_work/sales_tasks.ts"), "--workers=2"]);
    const [plain, ...outcomes] = race([[...runtime, caseFile("real_work/sales_plain.ts")], ...ours].map(writing));
    yield `plain script ${ms(plain)}, ${megabytes(plain)}; ${against(outcomes, plain)}`;
  },
  *waits(runtime) {
    const ours = launchers(runtime).map((tdrun) => [...tdrun, caseFile("real_work/waits.ts"), "--on=async"]);
    const [plain, ...outcomes] = race(
      [[...runtime, caseFile("real_work/waits_plain.ts")], ...ours].map((each) => whole(each)),
    );
    yield `plain script ${ms(plain)}; against the 1 s of waiting: ${against(outcomes, { ms: 1000 })}`;
  },
  *command(runtime) {
    const ours = ["one", "each"].flatMap((functions) =>
      launchers(runtime).map((tdrun) =>
        whole([...tdrun, caseFile("real_work/tiny_tasks.ts"), "--workers=2"], { FUNCTIONS: functions })
      )
    );
    const library = () => {
      const { ms, stdout } = execute([...runtime, caseFile("tiny_tdrun.ts"), "independent", 100_000, "worker"]);
      return { ms, answer: JSON.parse(stdout).answer };
    };
    const [plain, ...outcomes] = race([library, ...ours]);
    const [one, each] = [outcomes.splice(0, outcomes.length / 2), outcomes];
    yield `the library ${ms(plain)}; calls of one stage: ${against(one, plain)}`;
    yield `a function for each: ${
      each.map((outcome, place) => `${ms(outcome)}, ${times(outcome, one[place])}`).join("; binary ")
    }`;
  },
  *yaml(runtime) {
    const goTask = process.env.GO_TASK ?? "task";
    if (spawnSync(goTask, ["--version"]).error) return yield "skipped without go-task's `task` on PATH, or in GO_TASK";
    const tasks = Object.entries(SIX).map(([name, after]) => ({ name, after, run: `/bin/echo ran ${name}` }));
    const lines = (each) => tasks.map(each).join("\n");
    writeFileSync(
      join(scratch, "six.yaml"),
      `dag:\n${lines(({ name, after, run }) => `  - { name: ${name}, run: ${run}, after: [${after}] }`)}`,
    );
    writeFileSync(
      join(scratch, "Taskfile.yml"),
      `version: "3"\nrun: once\nsilent: true\ntasks:\n${
        lines(({ name, after, run }) => `  ${name}: { cmd: ${run}, deps: [${after}] }`)
      }`,
    );
    const commands = [[goTask, "f"], ...launchers(runtime).map((tdrun) => [...tdrun, "six.yaml"])];
    const [peer, ...outcomes] = race(
      commands.map((command) => () => {
        const { ms, stdout, stderr } = execute(command);
        return { ms, answer: (stdout + stderr).match(/ran \w/g).sort() };
      }),
      31,
    );
    yield `go-task ${ms(peer)}; ${outcomes.map((ours) => `${ms(ours)}, ${times(ours, peer)}`).join("; binary ")}`;
  },
};
