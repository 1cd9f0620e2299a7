// A monorepo in git whose packages are all cached, for tdrun and for Turborepo.
import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { root } from "../../scripts/toolchain.mjs";
import { execute, ms, race, scratch, times } from "./race.mjs";
import { launchers } from "./real_work.mjs";

const [PACKAGES, FILES] = [100, 200];
const BUILD = "mkdir -p dist && cat src/*/* > dist/bundle.js";
const QUIET = { TURBO_TELEMETRY_DISABLED: "1", TURBO_NO_UPDATE_NOTIFIER: "1", npm_config_update_notifier: "false" };

/** Ten chains of ten packages. */
function writeMonorepo(cwd) {
  const write = (path, content) => {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), typeof content === "string" ? content : JSON.stringify(content));
  };
  const all = Array.from({ length: PACKAGES }, (_, n) => ({ name: `p${n}`, needs: n < 10 ? [] : [`p${n - 10}`] }));
  for (const { name, needs } of all) {
    const dependencies = Object.fromEntries(needs.map((other) => [other, "*"]));
    write(`packages/${name}/package.json`, { name, version: "1.0.0", scripts: { build: BUILD }, dependencies });
    for (let n = 0; n < FILES; n++) {
      write(`packages/${name}/src/part${n % 10}/file${n}.js`, `export const ${name}_${n} = ${n};\n`.repeat(60));
    }
  }
  write("package.json", { name: "all", private: true, packageManager: "npm@11.0.0", workspaces: ["packages/*"] });
  write("turbo.json", { tasks: { build: { dependsOn: ["^build"], outputs: ["dist/**"] } } });
  write(".gitignore", "dist\nnode_modules\n.turbo\n");
  write(
    "tasks.ts",
    `import { sh, stage } from "tdrun";
    const build = stage("build", async (cwd) => void await sh({ cwd })\`${BUILD}\`);
    export const tasks = ${JSON.stringify(all)}.map(({ name, needs }) => {
      const folder = "packages/" + name;
      return build(folder).named(name).after(needs)
        .cache({ inputs: [folder + "/src/**", folder + "/package.json"], outputs: folder + "/dist/**" });
    });`,
  );
  const git = ["git", "-c", "user.name=bench", "-c", "user.email=bench@example.org", "-c", "gc.auto=0"];
  const install = ["npm", "install", "--offline", "--package-lock-only", "--no-audit"];
  for (const command of [install, [...git, "init"], [...git, "add", "."], [...git, "commit", "-qm", "all"]]) {
    execute(command, cwd, QUIET);
  }
}

/** Both find that nothing has changed. Turborepo's own binary is timed, without the script that npm puts before it. */
export function* packages(runtime) {
  const cwd = join(scratch, "monorepo");
  if (!existsSync(cwd)) writeMonorepo(cwd);
  const builds = join(root, "node_modules", "@turbo");
  const turbo = [join(builds, readdirSync(builds)[0], "bin", "turbo"), "run", "build"];
  const commands = [turbo, ...launchers(runtime).map((tdrun) => [...tdrun, "tasks.ts"])];
  for (const command of [...commands, ...commands]) execute(command, cwd, QUIET);
  const [peer, ...outcomes] = race(
    commands.map((command) => () => {
      const { ms, stdout, stderr } = execute(command, cwd, QUIET);
      assert.equal((stdout + stderr).match(/cache hit|PASSED from the cache/g).length, PACKAGES);
      return { ms };
    }),
    15,
  );
  yield `Turborepo ${ms(peer)}; ${outcomes.map((ours) => `${ms(ours)}, ${times(ours, peer)}`).join("; binary ")}`;
}
