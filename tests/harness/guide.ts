// Follows a page of docs/guide as its reader would: it writes the files, types the commands and compares the output.
import assert from "node:assert/strict";
import { chmodSync, existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { launch, project } from "./project.ts";

/**
 * The steps of a page. A block after "Write `FILE`:" or "Add to `FILE`:" is that file's text. In a `console` block a
 * line with `$` is a command, and the lines up to the next are its output.
 */
export function stepsOf(page) {
  const blocks = page.matchAll(/(?:(Write|Add\s+to)\s+`([^`]+)`:\n\n)?^```(\w*)\n([^]*?)^```$/gm);
  return [...blocks].flatMap(([, verb, file, language, text]) => {
    if (file) return [{ file, text, appends: verb !== "Write" }];
    assert.equal(language, "console", `This block is neither a file nor run:\n${text}`);
    return text.split(/^\$ /m).slice(1).map((part) => {
      const [command, ...shown] = part.trimEnd().split("\n");
      return { command, shown };
    });
  });
}

/** Without what differs from run to run: the clock, durations, the number of a thread and the column of a frame. */
const steady = (line) =>
  line.replace(/^\d\d:\d\d:\d\d\.\d{3} /, "").replace(/\b\d+(\.\d+)?m?s\b/g, "TIME").replace(/thread_\d+/g, "thread")
    .replace(/(?<=\.ts:\d+):\d+/, "").replace(/\s+/g, " ").trim();

/** Tasks run in parallel, so lines may come in any order. `…` stands for lines, or the end of one, that are left out. */
export function assertShown(output, shown, command) {
  const left = output.split("\n").map(steady).filter(Boolean);
  for (const line of shown.map(steady).filter((line) => line && line !== "…")) {
    const place = left.findIndex((other) => line.endsWith("…") ? other.startsWith(line.slice(0, -1)) : other === line);
    assert.ok(place >= 0, `${command} does not print\n${line}\nbut\n${output}`);
    left.splice(place, 1);
  }
  if (!shown.some((line) => line.trim() === "…")) assert.deepEqual(left, [], `${command} also prints these`);
  assert.deepEqual(left.filter((line) => line.startsWith("warning:")), [], `${command} warns`);
}

/** An empty folder, in whose shell `tdrun` is `command`. Use it with `using`. */
export function reader(command) {
  const [folder, programs] = [project(), project({ tdrun: `#!/bin/sh\nexec '${command.join("' '")}' "$@"\n` })];
  chmodSync(join(programs.dir, "tdrun"), 0o755);
  // Programs must not be found through this checkout.
  const outside = process.env.PATH.split(delimiter).filter((path) => !path.includes("node_modules"));
  const env = {
    PATH: [programs.dir, ...outside].join(delimiter),
    GITHUB_ACTIONS: "",
    npm_config_prefer_offline: "true",
  };
  return {
    dir: folder.dir,
    write({ file, text, appends }) {
      assert.equal(existsSync(join(folder.dir, file)), appends, file);
      folder.write({ [file]: appends ? `${folder.read(file)}\n${text}` : text });
    },
    type: (line) => launch(["/bin/sh", "-c", `exec 2>&1; ${line}`], { cwd: folder.dir, env }).done,
    [Symbol.dispose]: () => [folder, programs].forEach((one) => one[Symbol.dispose]()),
  };
}
