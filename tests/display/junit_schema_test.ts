// Holds the JUnit report to what Jenkins's xUnit plugin accepts, by its schema junit-10.xsd.
import assert from "node:assert/strict";
import { test } from "node:test";
import { HOSTILE } from "../harness/browser.ts";
import { IMPORTS, project } from "../harness/project.ts";

const COUNTS = ["tests", "failures", "errors"];
const VERDICT = { may: ["type", "message"] };

/** The elements that tdrun has a use for. Any other counts as a violation. */
const ELEMENTS = {
  document: { children: ["testsuites"] },
  testsuites: { may: ["name", "time", ...COUNTS], children: ["testsuite"] },
  testsuite: {
    must: ["name", ...COUNTS],
    may: ["time", "skipped", "timestamp", "hostname", "id", "package", "file", "log", "url"],
    children: ["testcase", "system-out", "system-err"],
  },
  testcase: {
    must: ["name"],
    may: ["time", "classname", "group"],
    children: ["failure", "error", "skipped", "system-out", "system-err"],
  },
  failure: VERDICT,
  error: VERDICT,
  skipped: VERDICT,
  "system-out": {},
  "system-err": {},
};

/** Checks each tag of a report, and returns the names of its elements. */
function checkedElements(xml) {
  const open = ["document"];
  const seen = new Set();
  for (const [tag, closes, name, rest] of xml.matchAll(/<(\/?)([\w-]+)([^>]*)>/g)) {
    if (closes) {
      assert.equal(open.pop(), name);
      continue;
    }
    assert.ok(ELEMENTS[open.at(-1)].children?.includes(name), `${tag} is in ${open.at(-1)}`);
    const { must = [], may = [] } = ELEMENTS[name];
    const attributes = new Map([...rest.matchAll(/ ([\w-]+)="([^"]*)"/g)].map(([, key, value]) => [key, value]));
    for (const key of must) assert.ok(attributes.has(key), `${tag} lacks ${key}`);
    for (const key of attributes.keys()) assert.ok([...must, ...may].includes(key), `${tag} may not have ${key}`);
    // No sign, no exponent and at most three decimals.
    if (attributes.has("time")) assert.match(attributes.get("time"), /^\d+\.\d{1,3}$/, tag);
    seen.add(name);
    if (!rest.endsWith("/")) open.push(name);
  }
  assert.deepEqual(open, ["document"]);
  return seen;
}

async function reportOf(source) {
  using folder = project({ "tasks.ts": `${IMPORTS}import process from "node:process";\n${source}` });
  await folder.tdrun("tasks.ts", "--junit=r.xml", "--on=main");
  return folder.read("r.xml");
}

test("failures, skips, retries, maps, fixtures and odd characters give a report that Jenkins accepts", async () => {
  const xml = await reportOf(`
    const odd = ${JSON.stringify(`${HOSTILE}\uffff\r\n\t`)};
    const fail = (thrown) => { throw thrown; };
    export const loud = mark({ name: odd }, () => { console.log(odd); log.warn(odd); fail(new TypeError(odd)); });
    export const blocked = mark({ after: [loud] }, () => {});
    export const skips = mark(() => skip(odd));
    export const flaky = mark({ retry: 1 }, () => context().attempt === 1 && fail("not yet"));
    export const hopeless = mark({ retry: 1 }, () => fail(undefined));
    export const rescued = stage("rescued", () => fail(null)).fallback(0);
    export const items = stage("items", (n) => n === 2 && fail(new Error())).map([1, 2, odd]);
    export const none = stage("none", () => {}).map([]);
    export const user = stage("user", () => {}).after(stage("fixture", () => 1).teardown(() => fail(odd)));`);
  const seen = checkedElements(xml);
  for (const name of ["failure", "skipped", "system-out", "system-err"]) assert.ok(seen.has(name), name);
  assert.match(xml, /<testsuite [^>]* failures="4" errors="0" skipped="2"/);
});

test("a run that is cut short after the clock was set back gives a report that Jenkins accepts", async () => {
  const xml = await reportOf(`
    export const stuck = mark(() => new Promise(() => {
      const earlier = Date.now() - 3_600_000;
      Date.now = () => earlier;
      setInterval(() => process.kill(process.pid, "SIGINT"), 100);
    }));
    export const next = mark({ after: [stuck] }, () => {});`);
  assert.ok(checkedElements(xml).has("error"));
});
