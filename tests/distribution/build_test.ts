import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { deno } from "../../scripts/toolchain.mjs";
import { launch, project, root } from "../harness/project.ts";

test("deno compile embeds every entry and chunk of the bundle, and no package", async () => {
  using folder = project();
  // With any executable in place of its runtime, Deno does all but make a file that runs.
  const env = { DENORT_BIN: deno, NO_COLOR: "1" };
  const { status, stderr } = await launch([deno, "task", "compile", `--output=${join(folder.dir, "tdrun")}`], {
    cwd: root,
    env,
  }).done;
  assert.equal(status, 0, stderr);
  for (const file of ["cli", "mod", "data", "worker", "tdrun-pdf-\\w+", "tdrun-hdf5_hl-\\w+"]) {
    assert.match(stderr, new RegExp(`── ${file}\\.js`));
  }
  assert.doesNotMatch(stderr, /node_modules/);
  assert.ok(Number(/^Files: ([\d.]+)MB/m.exec(stderr)[1]) < 40);
});

test("npm run build gives up on a download that hangs, and builds with Bun", async () => {
  using folder = project();
  let asked = false;
  const proxy = createServer((socket) => {
    asked = true;
    socket.on("error", () => {});
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  const env = {
    HTTPS_PROXY: `http://127.0.0.1:${proxy.address().port}`,
    NO_PROXY: "",
    no_proxy: "",
    DENO_DIR: folder.dir,
    TDRUN_BUILD_TIMEOUT: "30",
  };
  const { status, stdout, stderr } = await launch(["npm", "run", "build"], { cwd: root, env }).done.finally(() =>
    proxy.close()
  );
  assert.equal(status, 0, stderr);
  assert.ok(asked);
  assert.match(stdout, /Deno cannot build it here: it did not finish in 30 seconds\nBuilt dist\/tdrun with Bun\n/);
});
