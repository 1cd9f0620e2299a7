// Copying is made slow by a class whose `decode` sleeps, so that a hint does not depend on the machine's speed.
import assert from "node:assert/strict";
import { test } from "node:test";
import { HELPERS, IMPORTS, project } from "../../harness/project.ts";

const SLOW = `class Slow { go() {} }
const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
registerType(Slow, { encode: () => 0, decode: () => (block(700), new Slow()) });
const make = stage("make", () => new Slow()), read = stage("read", () => {});\n`;

async function hintOf(source, ...flags) {
  using folder = project({ "tasks.ts": IMPORTS + HELPERS + source });
  const { status, stdout, stderr } = await folder.tdrun("tasks.ts", ...flags);
  assert.equal(status, 0, stderr);
  return /^hint: (.*)/m.exec(stdout + stderr)?.[1];
}

test("names readonly for a result that is copied for many readers", async () => {
  const hint = await hintOf(`${SLOW}export const all = [read(make), read(make)];`);
  assert.match(hint, /copying the result of "make", for 2 readers.*option readonly/);
});

test("names move for a result that is copied for one", async () => {
  assert.match(await hintOf(`${SLOW}export const one = read(make);`), /the result of "make".*option move/);
});

test("names a key of the state that is copied", async () => {
  const source = `${SLOW}const put = mark((state) => { state.big = new Slow(); });
    export const get = mark({ after: [put] }, (state) => { state.big; });`;
  assert.match(await hintOf(source), /copying state\.big\. Return it from a task/);
});

test("names --on async for tasks that are queued behind others that wait, unless they compute or run commands", async () => {
  const four = (body) => `const wait = stage("wait", ${body}); export const all = [wait(), wait(), wait(), wait()];`;
  const hints = await Promise.all([
    hintOf(four("() => sleep(800)"), "--workers=1"),
    hintOf(four("() => sleep(800)"), "--workers=4"),
    hintOf(four("async () => { for (const end = Date.now() + 300; Date.now() < end;); }"), "--workers=1"),
    hintOf(four("() => sh`/bin/sleep 0.4`"), "--workers=1"),
  ]);
  assert.match(hints[0], /behind tasks that only wait.*--on async/);
  assert.deepEqual(hints.slice(1), [undefined, undefined, undefined]);
});
