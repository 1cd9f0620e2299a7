import fc from "fast-check";
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { test } from "node:test";
import { readDataFile } from "../../lib/base/files/data_file.ts";
import { assertRefused, IMPORTS, project } from "../harness/project.ts";

async function read(name, content) {
  using folder = project({ [name]: content });
  return (await readDataFile(join(folder.dir, name))).data;
}

const EXPECTED = { city: "Zürich €", sizes: [1, 2.5], nested: { on: true } };
const SAMPLES = {
  "state.json":
    `// settings\n{\n  "city": "Zürich €", /* inline */\n  "sizes": [1, 2.5,],\n  "nested": { "on": true },\n}\n`,
  "state.yaml": "# settings\ncity: Zürich €\nsizes:\n  - 1\n  - 2.5\nnested:\n  on: true\n",
};
const SAVED_AS = {
  "UTF-8": (text) => text,
  "UTF-8 with a BOM": (text) => `\ufeff${text}`,
  "CRLF": (text) => text.replaceAll("\n", "\r\n"),
  "CR": (text) => text.replaceAll("\n", "\r"),
  "UTF-16LE": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  "UTF-16 without a BOM": (text) => Buffer.from(text, "utf16le"),
  "Windows-1252": (text) => Buffer.from(text.replace("€", "\x80"), "latin1"),
};

for (const [way, save] of Object.entries(SAVED_AS)) {
  test(`reads JSON and YAML saved as ${way}`, async () => {
    for (const [name, text] of Object.entries(SAMPLES)) {
      assert.deepEqual(await read(name, save(text)), EXPECTED);
      assert.deepEqual(await read("no-extension", save(text)), EXPECTED);
    }
  });
}

test("reads an empty file as no keys", async () => {
  for (
    const [name, text] of [["a.json", ""], ["a.json", "\ufeff // nothing\n"], ["a.yaml", ""], [
      "a.yaml",
      "---\n# nothing\n",
    ]]
  ) {
    assert.deepEqual(await read(name, text), {});
  }
});

test("keeps keys as they are written, and follows aliases and merges", async () => {
  assert.deepEqual(Object.entries(await read("a.json", '{"__proto__": 1}')), [["__proto__", 1]]);
  assert.deepEqual(await read("a.yaml", "base: &b { x: 1, y: 2 }\n1.10: { y: 3, <<: *b }\nnull: no\n"), {
    "base": { x: 1, y: 2 },
    "1.10": { x: 1, y: 3 },
    "null": "no",
  });
});

test("keeps a no-break space that is part of a text", async () => {
  assert.deepEqual(await read("a.yaml", 'a: 5\u00a0km\nb: "\u00a0x"\nc: |\n  \u00a0y\n'), {
    a: "5\u00a0km",
    b: "\u00a0x",
    c: "\u00a0y\n",
  });
});

test("refuses what is wrong or ambiguous with its line and cause", async () => {
  const cases = [
    ["a.json", '{"a": 1,\n"a": 2}', /"a" is given twice.*\n.*a\.json:2:1$/],
    ["a.yaml", "a: 1\na: 2", /"a" is given twice.*\n.*a\.yaml:2:1$/],
    ["a.json", '{\n"a": 1\n"b": 2}', /comma is expected\n.*:3:1$/],
    ["a.json", '{"a": “x”}', /straight double quotes/],
    ["a.json", '{"path": "C:\\data"}', /backslash/],
    ["a.json", '{"id": 12345678901234567890}', /too large.*Quote it/],
    ["a.yaml", "zip: 01234", /octal.*\n.*:1:6$/],
    ["a.yaml", "a:\n\tb: 1", /not valid YAML.*\n.*:2:1$/],
    ["a.yaml", "db:\n\u00a0\u00a0host: x", /no-break space \(U\+00A0\).*\n.*:2:1$/],
    ["a.yaml", "a: 1\nport:\u00a080", /no-break space.*\n.*:2:6$/],
    ["a.yaml", "a: 1\u00a0# one", /no-break space.*\n.*:1:5$/],
    ["a.yaml", "a: !secret x", /!secret/],
    ["a.yaml", "a: &x [*x]", /alias \*x/],
    ["a.yaml", "a: 1\n---\nb: 2", /more than one YAML document/],
    ["a.json", "[1]", /must hold keys and values/],
    ["a.yaml", Buffer.concat([Buffer.from("a: é\nb: "), Buffer.from([0xe9])]), /mixes UTF-8.*\n.*:2$/],
    ["a.yaml", Buffer.concat([Buffer.from("a: é"), Buffer.from([0x20, 0xe9])]), /mixes UTF-8/],
    ["a.yaml", Buffer.from("a: 1\ncity: \xcc\xee\xf1\xea\xe2\xe0", "latin1"), /code page.*\n.*:2$/],
    ["a.json", Buffer.from("\ufeff{}", "utf16le").subarray(0, 5), /cut off/],
  ];
  for (const [name, content, message] of cases) {
    await assert.rejects(read(name, content), { name: "UsageError", message });
  }
});

test("refuses a file past the limits on size, nesting and aliases", async () => {
  const bomb = Array.from({ length: 30 }, (_, n) => `k${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`).join("\n");
  const tower = Array.from({ length: 300 }, (_, n) => `k${n + 1}: &a${n + 1} [*a${n}]`).join("\n");
  await assert.rejects(read("a.json", " ".repeat(17 * 2 ** 20)), /larger than the limit of 16 MiB/);
  await assert.rejects(read("a.json", "[".repeat(1e6)), /deeper than the limit/);
  await assert.rejects(read("a.yaml", "[".repeat(1e6)), /deeper than the limit/);
  await assert.rejects(read("a.yaml", "- ".repeat(1e6)), /deeper than the limit/);
  await assert.rejects(read("a.yaml", `k: &a0 x\n${tower}`), /deeper than the limit/);
  await assert.rejects(read("a.yaml", `k: &a0 x\n${bomb}`), /aliases expand past the limit/);
});

test("answers a mangled file with data or a usage error", () =>
  fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...Object.entries(SAMPLES)),
      fc.array(fc.tuple(fc.nat(90), fc.nat(3), fc.constantFrom(..."{}[]:,-*&!?|>\"'#\n\t\\% ", "<<: ", "---\n")), {
        maxLength: 5,
      }),
      async ([name, text], edits) => {
        for (const [at, cut, insert] of edits) text = text.slice(0, at) + insert + text.slice(at + cut);
        const outcome = await read(name, text).catch((error) => error);
        if (outcome instanceof Error) assert.match(outcome.position, /state\.\w+:\d+:\d+$/, outcome.stack);
      },
    ),
    { seed: 20261221, numRuns: 500 },
  ));

test("refuses a state file with a reserved key or bad results", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}export const a = mark(() => {});`,
    "hidden.yaml": "a: 1\n_lock: 2\n",
    "results.json": '{ "results": [] }',
  });
  assertRefused(
    await folder.tdrun("tasks.ts", "--state-file=hidden.yaml"),
    /"_lock" is refused.*\n {2}at hidden\.yaml:2:1/,
  );
  assertRefused(await folder.tdrun("tasks.ts", "--state-file=results.json"), /"results" must map names/);
});
