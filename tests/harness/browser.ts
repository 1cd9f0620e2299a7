import assert from "node:assert/strict";
import { needing } from "./programs.ts";

const chromium = needing("chromium");

/** Keeps Chromium from looking for anything outside this machine. */
const QUIET = [
  "--disable-gpu",
  "--disable-quic",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1",
];

/** A test that gets a page of a real browser. An error in that page, or a breach of its policy, fails it. */
export function browserTest(name, body) {
  chromium.test(name, async () => {
    const browser = await (await import("playwright-core")).chromium.launch({
      executablePath: chromium.path,
      args: QUIET,
    });
    try {
      const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
      const errors = [];
      page.setDefaultTimeout(90_000);
      page.on("pageerror", ({ message }) => errors.push(message));
      page.on("console", (message) => /Content Security Policy/.test(message.text()) && errors.push(message.text()));
      await body(page);
      assert.deepEqual(errors, []);
    } finally {
      await browser.close();
    }
  });
}

/** Text that would be markup, a script or an escape sequence if anything took it for more than text. */
export const HOSTILE = `</script><img src=x onerror="window.hacked=1">]]>&amp;'\x1b[2J\x00\ud800 漢`;

/** A task file with each way to end, and hostile text as a name, as output and in an error. */
export const MIXED_TASKS = `
const HOSTILE = ${JSON.stringify(HOSTILE)};
export const fetch = mark(async () => { console.log("fetched 3 rows"); await sleep(300); });
export const flaky = mark({ retry: 1 }, () => { if (context().attempt === 1) throw new Error("not yet"); });
export const parse = stage("parse", async (path) => {
  await sleep(300);
  log.warn(HOSTILE);
  throw new TypeError(HOSTILE);
})("rows.csv").after(fetch);
export const publish = mark({ after: [parse] }, () => {});
export const odd = mark({ name: HOSTILE }, () => {});
`;
