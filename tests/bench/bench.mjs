// npm run bench -- [PART ...] [--runs=N] [--workflows=FOLDER]
// Runs tdrun and its peers in turn, each in a fresh process, checks that their answers agree, and prints medians.
import assert from "node:assert/strict";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { delimiter, join, resolve } from "node:path";
import process from "node:process";
import { install, root } from "../../scripts/toolchain.mjs";
import { packages } from "./packages.mjs";
import { binary, caseFile, execute, flags, ms, positionals, race, RUNTIMES, scratch, timed, times } from "./race.mjs";
import { REAL_WORK } from "./real_work.mjs";
import { tables } from "./tables.mjs";

const SHAPES = ["chain", "independent", "layers"];

const PARTS = {
  ...REAL_WORK,
  packages,
  tables,
  *workers(runtime) {
    for (const shape of SHAPES) {
      const peers = ["piscina", "tinypool"].map((peer) => timed(runtime, "tiny_peer.ts", shape, 100_000, peer));
      const [ours, piscina, tinypool] = race([timed(runtime, "tiny_tdrun.ts", shape, 100_000, "worker"), ...peers]);
      const better = piscina.ms < tinypool.ms ? piscina : tinypool;
      yield `${shape}: ${ms(ours)}, piscina ${ms(piscina)}, tinypool ${ms(tinypool)}: ${times(better, ours)} as fast`;
    }
  },
  *main(runtime) {
    for (const shape of SHAPES) {
      const [ours, peer] = race(
        ["tiny_tdrun.ts", "tiny_peer.ts"].map((file) => timed(runtime, file, shape, 100_000, "main")),
      );
      yield `${shape}: ${ms(ours)}, p-graph ${ms(peer)}: ${times(ours, peer)} its time`;
    }
  },
  *scale(runtime) {
    for (const shape of SHAPES) {
      const [small, large] = [100_000, 1_000_000].map((count) =>
        race([timed(runtime, "tiny_tdrun.ts", shape, count, "worker")])[0]
      );
      yield `${shape}: ${ms(small)}, then ${ms(large)}: ${times(large, small)} the time, ${
        (large.bytes / 1e9).toFixed(2)
      } kB a task`;
    }
  },
  *map(runtime) {
    const ways = [["map", 100_000], ["calls", 100_000]].map((args) => timed(runtime, "tiny_map.ts", ...args));
    const [small, calls] = race(ways);
    const [large] = race([timed(runtime, "tiny_map.ts", "map", 1_000_000)]);
    yield `${ms(small)}, as calls ${ms(calls)}: ${times(small, calls)} their time`;
    yield `ten times the items ${ms(large)}: ${times(large, small)} the time, ${
      (large.bytes / 1e9).toFixed(2)
    } kB an item`;
    const [few, many] = [50, 500].map((count) => race([timed(runtime, "tiny_map.ts", "moved", count)])[0]);
    yield `50 and 500 items of 16 MB, moved through three maps: ${
      [few, many].map(({ bytes }) => Math.round(bytes / 1e6)).join(" and ")
    } MB`;
  },
  *cpu(runtime) {
    const rounds = timed(runtime, "heavy_peer.ts", "calibrate")().answer;
    const [ours, serial] = race(["heavy_tdrun.ts", "heavy_peer.ts"].map((file) => timed(runtime, file, "cpu", rounds)));
    yield `${ms(ours)}, one after the other ${ms(serial)}: ${times(serial, ours)} as fast`;
  },
  *workflows(runtime) {
    if (!flags.workflows) return yield "skipped without --workflows=FOLDER";
    const folder = resolve(process.env.INIT_CWD ?? ".", flags.workflows);
    for (const name of readdirSync(folder).filter((name) => name.endsWith(".json"))) {
      rmSync(join(scratch, ".tdrun"), { recursive: true, force: true });
      const [first, second] = [1, 2].map(timed(runtime, "workflow.ts", join(folder, name)));
      const bound = { ms: first.boundMs };
      yield `${name}: first run ${times(first, bound)}, second run ${times(second, bound)} the lower bound`;
    }
  },
  *array(runtime) {
    const ours = ["stored", "freed"].map((storing) => timed(runtime, "heavy_tdrun.ts", "array", storing));
    const [stored, freed, peer] = race([...ours, timed(runtime, "heavy_peer.ts", "array")]);
    const show = (outcome) => `${ms(outcome)} and ${Math.round(outcome.bytes / 1e6)} MB`;
    yield `${show(stored)}, without storeResults ${show(freed)}, piscina ${show(peer)}: ${times(stored, peer)} and ${
      times(freed, peer)
    } its time`;
  },
  *commands(runtime) {
    const targets = Array.from({ length: 500 }, (_, n) => `t${n}`).join(" ");
    writeFileSync(join(scratch, "Makefile"), `.PHONY: all ${targets}\nall: ${targets}\n${targets}:\n\ttrue\n`);
    const make = () => {
      const { ms, stdout } = execute(["make", "-j2"]);
      return { ms, answer: stdout.split("true").length - 1 };
    };
    const [ours, peer] = race([timed(runtime, "heavy_tdrun.ts", "commands"), make]);
    yield `${ms(ours)}, make ${ms(peer)}: ${times(ours, peer)} its time`;
  },
  *startup(runtime) {
    writeFileSync(join(scratch, "empty.ts"), "");
    const [ours, empty] = race(
      [[join(root, "cli.ts"), caseFile("six_tasks.ts")], ["empty.ts"]].map((args) => () =>
        execute([...runtime, ...args])
      ),
      15,
    );
    yield `${ms(ours)}, an empty script ${ms(empty)}: ${times(ours, empty)} its time`;
  },
  *compose(runtime) {
    const [ours, hand] = race(["compose", "hand"].map((way) => timed(runtime, "composed.ts", way)));
    yield `${ms(ours)}, by hand ${ms(hand)}: ${times(ours, hand)} its time`;
  },
  *queue(runtime) {
    for (const shape of ["chain", "independent"]) {
      const [ours, plain] = race(["tdrun", "plain"].map((way) => timed(runtime, "queue.ts", way, shape, ...runtime)));
      const each = (ms) => `${(ms / 3000).toFixed(2)} ms`;
      const cpu = `CPU of the coordinator ${each(ours.cpuMs)}, of Redis ${each(ours.redisMs)}`;
      yield `${shape}: ${each(ours.ms)} a task, plain BullMQ ${each(plain.ms)}: ${times(ours, plain)} its time; ${cpu}`;
    }
  },
  *climate(runtime) {
    const python = [process.env.PYTHON ?? "/usr/bin/python3", caseFile("climate.py")];
    const tdrun = [...runtime, join(root, "cli.ts"), caseFile("climate.yaml"), "--input=."];
    const peaks = [];
    for (const years of [1, 10, 100]) {
      execute([...python, "make", years]);
      peaks.push(race([() => ({ bytes: Number(execute([...python, "peak", ...tdrun]).stdout) })])[0].bytes);
      if (years !== 10) continue;
      const [ours, peer] = race([tdrun, [...python, "run"]].map((command) => () => execute(command)));
      execute([...python, "compare"]);
      yield `${ms(ours)}, xarray ${ms(peer)}: ${times(ours, peer)} its time`;
    }
    yield `peak memory for 1, 10 and 100 years: ${peaks.map((bytes) => Math.round(bytes / 1e6)).join(", ")} MB`;
  },
  *tree(runtime) {
    const python = (file, ...args) => [process.env.PYTHON ?? "/usr/bin/python3", caseFile(file), ...args];
    const tdrun = (...args) => [...runtime, join(root, "cli.ts"), ...args];
    const combine = tdrun(caseFile("sweep.yaml"), "--input=runs");
    let before;
    for (const seeds of [10, 100, 1000]) {
      rmSync(join(scratch, "runs"), { recursive: true, force: true });
      execute(python("sweep.py", "make", seeds));
      writeFileSync(join(scratch, "ours.json"), execute([...combine, "--json"]).stdout);
      execute(python("sweep.py", "compare", "ours.json"));
      const [ours, peer] = race([combine, python("sweep.py", "run")].map((command) => () => execute(command)));
      const growth = before ? `, and ${times(ours, before)} that of a tenth of the files` : "";
      yield `${3 * seeds} runs: ${ms(ours)}, h5py and xarray ${ms(peer)}: ${times(ours, peer)} their time${growth}`;
      before = ours;
      if (seeds > 10 || runtime !== RUNTIMES.Bun) continue;
      // So short a run is mostly the loading of code, which a binary is spared.
      const commands = [[binary(), caseFile("sweep.yaml"), "--input=runs"], python("sweep.py", "run")];
      const [built, other] = race(commands.map((command) => () => execute(command)));
      yield `the same by the binary: ${ms(built)}, h5py and xarray ${ms(other)}: ${times(built, other)} their time`;
    }
    execute(python("sweep.py", "large"));
    writeFileSync(join(scratch, "small.yaml"), "select: { small: large/small }");
    const [{ bytes }] = race([
      () => ({ bytes: Number(execute(python("climate.py", "peak", ...tdrun("small.yaml"))).stdout) }),
    ]);
    yield `a small dataset of a 1 GB file: ${Math.round(bytes / 1e6)} MB at the peak`;
  },
  *cache(runtime) {
    const cwd = join(scratch, "cached");
    if (mkdirSync(cwd, { recursive: true })) writeCachedProject(cwd);
    const env = {
      PATH: join(root, "node_modules", ".bin") + delimiter + process.env.PATH,
      CI: "",
      WIREIT_LOGGER: "quiet",
    };
    const ours = () => {
      const { ms, stdout } = execute([...runtime, join(root, "cli.ts"), "tasks.ts", "--json"], cwd);
      return { ms, answer: Object.values(JSON.parse(stdout).tasks).filter(({ reused }) => reused).length };
    };
    const wireit = () => {
      const { ms, stdout } = execute(["npm", "run", "all"], cwd, env);
      return { ms, answer: Number(/skipped ([\d,]+)/.exec(stdout)[1].replace(",", "")) };
    };
    for (const fill of [ours, wireit]) fill();
    const [mine, peer] = race([ours, wireit]);
    yield `${ms(mine)}, wireit ${ms(peer)}: ${times(peer, mine)} as fast`;
  },
};

/** 1,000 tasks that each copy a file, in ten chains, for tdrun and for wireit. */
function writeCachedProject(cwd) {
  const tasks = Array.from({ length: 1000 }, (_, n) => ({ name: `t${n}`, after: n < 10 ? [] : [`t${n - 10}`] }));
  for (const folder of ["in", "out"]) mkdirSync(join(cwd, folder));
  for (const { name } of tasks) writeFileSync(join(cwd, "in", name), name);
  const wireit = Object.fromEntries(tasks.map(({ name, after }) => [
    name,
    { command: `cp in/${name} out/${name}`, files: [`in/${name}`], output: [`out/${name}`], dependencies: after },
  ]));
  wireit.all = { dependencies: tasks.slice(-10).map(({ name }) => name) };
  const scripts = Object.fromEntries(Object.keys(wireit).map((name) => [name, "wireit"]));
  writeFileSync(join(cwd, "package.json"), JSON.stringify({ type: "module", scripts, wireit }));
  writeFileSync(
    join(cwd, "tasks.ts"),
    `import { sh, stage } from "tdrun";
    const copy = stage("copy", async (from, to) => void await sh\`cp \${from} \${to}\`);
    export const tasks = ${JSON.stringify(tasks)}.map(({ name, after }) =>
      copy("in/" + name, "out/" + name).named(name).after(after).cache({ inputs: "in/" + name, outputs: "out/" + name }));`,
  );
}

install();
console.log(
  `${cpus().length} cores of ${cpus()[0].model}, ${
    Math.round(totalmem() / 2 ** 30)
  } GiB; medians of ${flags.runs} runs`,
);
try {
  for (const part of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
    assert.ok(Object.hasOwn(PARTS, part), `The parts are ${Object.keys(PARTS).join(", ")}`);
    for (const [name, runtime] of Object.entries(RUNTIMES)) {
      for (const line of PARTS[part](runtime)) console.log(`${part.padEnd(10)}${name.padEnd(6)}${line}`);
    }
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
