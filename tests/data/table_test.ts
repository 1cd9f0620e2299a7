import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { MAX_BYTES, readTextFile } from "../../lib/base/files/text_file.ts";
import { elementAt } from "../../lib/data/array/element_types.ts";
import * as csv from "../../lib/data/formats/table/loader.ts";
import * as numericText from "../../lib/data/formats/table/numeric_text.ts";

const folder = mkdtempSync(join(tmpdir(), "tdrun-table-"));
const file = join(folder, "table");
after(() => rmSync(folder, { recursive: true, force: true }));

function load(content, options = {}, loader = "csv") {
  writeFileSync(file, content);
  return (loader === "numpy_txt" ? numericText : csv).read({ file, loader, options, stamp: "" });
}

const listOf = (variable) => Array.from(variable.data, (_, at) => elementAt(variable, at));
const columns = (content, options, loader) =>
  Object.fromEntries(
    Object.entries(load(content, options, loader).variables).map(([name, one]) => [name, listOf(one)]),
  );
/** Why a table is refused, or else why the first of its columns that has a reason is read as text. */
function faultOf(content, options) {
  try {
    const faults = Object.values(load(content, options).variables).flatMap(({ encoding }) => encoding?.fault ?? []);
    return faults[0]?.replace(/^A column of .* is read as text\. /, "") ?? "";
  } catch (error) {
    return error.message;
  }
}

const latin1 = (text) => Buffer.from(text, "latin1");
const days = (...dates) => dates.map((date) => `${date} 00:00:00`);

test("a table is a dataset with an array of its own type for each column", () => {
  const along = { dims: ["index"], shape: [2], attrs: {} };
  assert.deepEqual(load('x,ok,when,who\n1.5,true,2024-02-29,"Doe, ""J""\nJr"\nNA,FALSE,,NA\n'), {
    kind: "Dataset",
    variables: {
      x: { ...along, data: Float64Array.of(1.5, NaN) },
      ok: { ...along, data: Uint8ClampedArray.of(1, 0) },
      when: { ...along, data: Float64Array.of(Date.UTC(2024, 1, 29), NaN), calendar: "standard" },
      who: { ...along, data: ['Doe, "J"\nJr', "NA"] },
    },
    coords: { index: { ...along, data: Float64Array.of(0, 1) } },
    attrs: {},
  });
});

test("the index is index_col, or the column that pandas or R wrote for it", () => {
  for (
    const [text, options, dim, labels] of [
      ["v,t\n1,a\n2,b\n", { index_col: "t" }, "t", ["a", "b"]],
      ["x,t,v\n0,7,1\n0,8,2\n", { usecols: ["v", "t"], index_col: 0 }, "t", [7, 8]],
      ["t,v\n2020,1\n2021,2\n", { index_col: 0, parse_dates: true }, "t", days("2020-01-01", "2021-01-01")],
      [",v\n5,1\n6,2\n", {}, "index", [5, 6]],
      ["v,index\n1,5\n2,6\n", {}, "index", [5, 6]],
      ['"v"\n"a" 1\n"b" 2\n', {}, "index", ["a", "b"]],
      ["v\na,1\nb,2\n", { index_col: 0 }, "index", ["a", "b"]],
    ]
  ) {
    const { coords, variables } = load(text, options);
    assert.deepEqual([Object.keys(coords), Object.keys(variables), variables.v.dims], [[dim], ["v"], [dim]], text);
    assert.deepEqual([listOf(coords[dim]), listOf(variables.v)], [labels, [1, 2]], text);
  }
});

const AB = { a: [1, 3], b: [2, 4] };

test("the table is found among titles, notes, padding and repeated names", () => {
  for (
    const text of [
      "sep=|\na|b\n1|2\n3|4",
      ",Title,\n,,\n,a,b\n,1,2\n,3,4\n,,\n,Source: us,\n",
      "Report, May, 2024\na,b\n1,2\n3,4\n",
      "Report, 2024\na;b\n1,0;2\n3,0;4\n",
      "Date:,2024-01-01\nBy:,me\na,b\n1,2\n3,4\n",
      `${"# a note, with a comma\n".repeat(500)}a,b\n1,2\n# more\n3,4\n`,
      "# made by numpy\n# a b\n1 2\n3   4\n",
      "```csv\na,b\n1,2\n3,4\n```\n",
      "Title,\na,b\n1,2\nTitle,\n\ufeffa,b\n3,4\n",
      "a,b\n1,2,\n3,4,\nTotal,6\n",
      'a , "b"\n\n1,\u00a0"2"\n \n3, "4" ',
    ]
  ) assert.deepEqual(columns(text), AB, text);
  assert.deepEqual(columns("a\tb\n1\t2\n3\t4\n", {}, "tsv"), AB);
});

test("cells and names are read as what they spell", () => {
  for (
    const [text, expected] of [
      ["a,a,,a.1\n1,2,3,4\n", { "a": [1], "a.2": [2], "Unnamed: 2": [3], "a.1": [4] }],
      ["__proto__,b\n1,2\n", { ["__proto__"]: [1], b: [2] }],
      ["a,b\n", { a: [], b: [] }],
      ['Source,Bank\n\nland,1960,1961\nX,1.5,""\n', { land: ["X"], 1960: [1.5], 1961: [NaN] }],
      ["v\n1,5\n2\n", { v: [1.5, 2] }],
      ['v\n1\n""\n#N/A\n-inf\n', { v: [1, NaN, NaN, -Infinity] }],
      ["v\n−1\n(2.5)\n3-\n４\n1'000\n", { v: [-1, -2.5, -3, 4, 1000] }],
      ["a;b\n1.234;2,5\n", { a: [1234], b: [2.5] }],
      ["a,b\n1.234,x;y\n", { a: [1.234], b: ["x;y"] }],
      ['id,zip,x\n9007199254740993,007,="01"\n1,120,="02"\n', {
        id: ["9007199254740993", "1"],
        zip: ["007", "120"],
        x: ["01", "02"],
      }],
      ["n\n9007199254740992\n", { n: [2 ** 53] }],
      ["ip,v,t\n192.168.100.200,1.2.10,12:30\n", { ip: ["192.168.100.200"], v: ["1.2.10"], t: ["12:30"] }],
      ["c,ok\n#ff0000,WAHR\nKo\u0308ln,\n", { c: ["#ff0000", "Köln"], ok: [1, NaN] }],
      ["n,v\nx,2\nTotal,2\ny,4\nTotal,4\n", { n: ["x", "Total", "y", "Total"], v: [2, 2, 4, 4] }],
      ["d,e\n03/04/2020,04/13/2020\n", { d: days("2020-03-04"), e: days("2020-04-13") }],
      ["date,m,s\n20240131,2024-02,2011-12\n", { date: days("2024-01-31"), m: days("2024-02-01"), s: ["2011-12"] }],
      ['d\n4. März 2024\n"Monday, March 4th, 2024"\n2024年3月4日\n', {
        d: days("2024-03-04", "2024-03-04", "2024-03-04"),
      }],
      ["d\n2024-01-01T00:30+01:00\nMon Jan 1 01:00:00 CET 2024\n1 Jan 2024 12:00:00.25 AM UTC\n", {
        d: ["2023-12-31 23:30:00", "2024-01-01 00:00:00", "2024-01-01 00:00:00.250"],
      }],
      ["d\n1500-02-29\n", { d: days("1500-02-29") }],
    ]
  ) assert.deepEqual(columns(text), expected, text);
});

test("a sign or unit that all numbers have becomes the column's units", () => {
  const { variables } = load("p;c;m\n12%;1.234,50 €;3 kg\n3,5 %;-2 €;4kg\n");
  assert.deepEqual(Object.values(variables).map((one) => [one.attrs.units, ...one.data]), [
    ["%", 12, 3.5],
    ["€", 1234.5, -2],
    ["kg", 3, 4],
  ]);
});

test("what is ambiguous is named with its line, and the option in the message settles it", () => {
  for (
    const [text, message, options, expected] of [
      ['v,w\n5,1\n"1,234",2\n', /^Line 3 .*1234 or 1\.234/, { decimal: "," }, { v: [5, 1.234], w: [1, 2] }],
      ['n,v\nx,"1,2"\ny,"3,14"\n', /^Line 2 .*1\.2 or a list/, { decimal: "," }, { n: ["x", "y"], v: [1.2, 3.14] }],
      ["v;w\n1.234;1\n", /^Line 2 .*1\.234 or 1234/, { decimal: "," }, { v: [1234], w: [1] }],
      ["d\n03/04/2020\n", /^Line 2 .*2020-04-03 or 2020-03-04/, { dayfirst: false }, { d: days("2020-03-04") }],
      ["d\n1/31/24\n", /^Line 2 .*%m\/%d\/%y/, { date_format: { d: "%m/%d/%y" } }, { d: days("2024-01-31") }],
      ["date\n45296\n", /^Line 2 .*2024-01-05/, { date_format: { date: "excel" } }, { date: days("2024-01-05") }],
      ["d\n2024-01-01 00:00 IST\n", /^Line 2 .*zone/, { date_format: "%Y-%m-%d %H:%M IST" }, { d: days("2024-01-01") }],
      ["d\n2024-02-30\n2024-02-01\n", /^Line 2 .*exists/, { na_values: "2024-02-30" }, {
        d: ["NaT", ...days("2024-02-01")],
      }],
      ["d\n13/01/2024\n01/13/2024\n", /^Line 3 .*line 2/, { dtype: "str" }, { d: ["13/01/2024", "01/13/2024"] }],
      ['n,v\n"x\ny",1\nz,#DIV/0!\n', /^Line 4 .*"v"/, { na_values: ["#DIV/0!"] }, { n: ["x\ny", "z"], v: [1, NaN] }],
      ["v\n1\n-\n-\n-\n", /^Line 3 /, { na_values: { v: "-" } }, { v: [1, NaN, NaN, NaN] }],
      ["v\n12%\n0.5\n", /^Line 3 .*unit "%"/, { dtype: { v: "str" } }, { v: ["12%", "0.5"] }],
      ["v\ntrue\nja\n", /^Line 3 /, { true_values: ["ja"] }, { v: [true, true] }],
      ["1,2\n3,4\n", /^Line 1 looks like data/, { header: null }, { 0: [1, 3], 1: [2, 4] }],
      ["x,NA\ny,1\n", /^Line 1 looks like data/, { header: null }, { 0: ["x", "y"], 1: [NaN, 1] }],
      ["# a,b\nx,y\nz,w\n", /^Line 1 or line 2 /, { header: 0 }, { a: ["x", "z"], b: ["y", "w"] }],
      ["1,2\n3,4\n", /^Line 1 looks like data/, { names: ["a", "b"] }, AB],
      ["a,b\nm,s\n1,2\n3,4\n", /^Line 2 .*skiprows: \[1\]/, { skiprows: [1] }, AB],
      ["By,me\n\na,b\n1,2\n3,4\n", /^Line 1 or line 3 .*skiprows: 2/, { skiprows: 2, header: 0 }, AB],
      ["a,b\n1,2\n3,4\n\nc,d,e\n1,2,3\n4,5,6\n7,8,9\n", /^Line 1 or line 5 /, { header: 0 }, /^Line 5 has 3 cells/],
      ["n,v\nx,1\nTotal,1\n\n", /^Line 3 .*skipfooter: 2/, { skipfooter: 2 }, { n: ["x"], v: [1] }],
      ["n,v\nx,1\ny,2\n,3\n", /^Line 4 has the sums/, { skipfooter: 0 }, { n: ["x", "y", ""], v: [1, 2, 3] }],
      ["a,b\n1,2\n5,6,7\n3,4\n", /^Line 3 has 3 cells/, { on_bad_lines: "skip" }, AB],
      ["a,b\n1,2\n#5\n3,4\n", /^Line 3 has 1 cell/, { comment: "#" }, AB],
      ["a,b\n1,2\n3", /^Line 3 .*cut off/, { on_bad_lines: "pad" }, { a: [1, 3], b: [2, NaN] }],
      ["n,v,w\nx,1,234,\ny,2,\n", /^Line 2 has 4 cells/, { skiprows: [1] }, { n: ["y"], v: [2], w: [NaN] }],
      ['a,b\n1,x\n2,"y', /^Line 3 opens a quote.*cut off/, { quoting: 3 }, { a: [1, 2], b: ["x", '"y'] }],
      ['a,b\n1,"x" y\n', /^Line 2 .*closing quote/, { quoting: 3 }, { a: [1], b: ['"x" y'] }],
      ["x y\n1 200\n", /^Line 2 could be one number/, { sep: "\\s+" }, { x: [1], y: [200] }],
      ['"a,b"\n"x,y"\n', /^Line 1 .*one quoted cell/, { sep: "," }, { "a,b": ["x,y"] }],
      [latin1("n\n\xcf\xe0\xed\xf3\n"), /code page.*\n.*:2$/, { encoding: "cp1251" }, { n: ["Пану"] }],
      [latin1("n\nWroc\xb3aw\n"), /code page.*\n.*:2$/, { encoding: "cp1250" }, { n: ["Wrocław"] }],
      [latin1("n\nZ\x9frich\n"), /code page.*\n.*:2$/, { encoding: "mac_roman" }, { n: ["Zürich"] }],
    ]
  ) {
    assert.match(faultOf(text), message);
    for (const option of Object.keys(options)) assert.match(faultOf(text), new RegExp(`\`${option}`));
    if (expected instanceof RegExp) assert.throws(() => load(text, options), { message: expected });
    else assert.deepEqual(columns(text, options), expected, String(text));
  }
});

test("a column of numbers and words is text, and the other columns are read", () => {
  const text = "ticket,fare\n101,7.5\nB 17,8.5\n103,9.5\n";
  assert.deepEqual(columns(text), { ticket: ["101", "B 17", "103"], fare: [7.5, 8.5, 9.5] });
  assert.match(faultOf(text), /^Line 3 has "B 17" in the column "ticket"/);
  assert.throws(() => load(text, { dtype: { ticket: "float" } }), { message: /^Line 3 has "B 17"/ });
});

test("a row of separators between rows of data is a row of missing values", () => {
  assert.deepEqual(columns("a,b\n1,2\n,\n3,4\n,\n,\n"), { a: [1, NaN, 3], b: [2, NaN, 4] });
  assert.deepEqual(columns("a,b\n1,2\n\n3,4\n"), AB);
});

test("a year of two digits is offered each format that fits the whole column, and no other", () => {
  const offered = (...cells) => [...faultOf(`d\n${cells.join("\n")}\n`).matchAll(/"(%[^"]*)"/g)].map(([, one]) => one);
  assert.deepEqual(offered("3/1/45", "6/28/45"), ["%m/%d/%y"]);
  assert.deepEqual(offered("3/1/45", "28/6/45"), ["%d/%m/%y"]);
  assert.deepEqual(offered("11/6/45", "11/7/45"), ["%d/%m/%y", "%m/%d/%y"]);
  assert.deepEqual(offered("13/6/45", "6/13/45"), []);
});

test("an archive or a workbook with the name of a table is called what it is", () => {
  assert.match(faultOf(latin1("PK\x03\x04\x14\0\0\0\x08\0\0\0")), /is a zip archive or a workbook/);
  assert.match(faultOf(gzipSync("a,b\n1,2\n")), /is compressed/);
});

test("cells that repeat, and those that only share a place in the table of repeats, keep their own values", () => {
  const labels = Array.from({ length: 30_000 }, (_, row) => `k${(row * 7919) % (row % 3 ? 9000 : 5)}`);
  assert.deepEqual(columns(`s,n\n${labels.map((label) => `${label},1\n`).join("")}`).s, labels);
});

test("the options mean what they mean in pandas", () => {
  for (
    const [text, options, expected] of [
      ["a::b\n1::2\n3::4\n", { delimiter: "::" }, AB],
      ["x,y\n\nz,z\na,b\n1,2\n3,4\n", { header: 2 }, AB],
      ["x,y\n1,2\n3,4\n", { header: 0, names: ["a", "b"] }, AB],
      ["1,x,2\n3,x,4\n", { names: ["a", "b"], usecols: [0, 2] }, AB],
      ['a,b\n1,2\n3,4\nx,y,z\n"cut', { header: 0, nrows: 2 }, AB],
      ["a,b\n1,2\n3,4\nx\ny\nz,z,z\n", { header: 0, nrows: 2 }, AB],
      ["a,b\n1,2\n", { nrows: 0 }, { a: [], b: [] }],
      ['% x\na,b % y\n1,"%"\n', { comment: "%" }, { a: [1], b: ["%"] }],
      ["a,b\n'x,y',1\n", { quotechar: "'" }, { a: ["x,y"], b: [1] }],
      ["a;b\n1.234;1_0\n", { thousands: ".", dtype: { 1: "str" } }, { a: [1234], b: ["1_0"] }],
      ["a\n1_000\n", { thousands: "_" }, { a: [1000] }],
      ["a,b\n-999.0,?\n1,x\n", { na_values: [-999, "?"] }, { a: [NaN, 1], b: ["", "x"] }],
      ["a\nNA\n", { keep_default_na: false }, { a: ["NA"] }],
      ["a\n1\n\n2\n", { skip_blank_lines: false }, { a: [1, NaN, 2] }],
      ["a,b\n007,1\n", { dtype: { a: "int", b: "bool" } }, { a: [7], b: [true] }],
      ["d\n2024-01-31\n", { parse_dates: false }, { d: ["2024-01-31"] }],
      ["d,n\n2024032,2024032\n", { parse_dates: ["d"], date_format: "%Y%j" }, { d: days("2024-02-01"), n: [2024032] }],
      [",a\nx,1\n", { index_col: false }, { "Unnamed: 0": ["x"], "a": [1] }],
    ]
  ) assert.deepEqual(columns(text, options, "pandas_csv"), expected, text);
  assert.deepEqual(load("a\n-3\n", { dtype: "int16" }).variables.a.data, Int16Array.of(-3));
});

test("options that cannot be followed are refused by name", () => {
  for (
    const [options, message, text = "time,b\n1.5,300\n"] of [
      [{ seperator: "," }, /Unknown option "seperator"/],
      [{ sep: "[,;]" }, /"sep" must be/],
      [{ sep: ",", delimiter: ";" }, /only one of/],
      [{ header: [0, 1] }, /"header" must be/],
      [{ header: 5 }, /no such row/],
      [{ decimal: ",", thousands: "," }, /must differ/],
      [{ encoding: "klingon" }, /"encoding" must be/],
      [{ encoding: "utf-8" }, /not in the encoding "utf-8"/, latin1("a\n\xe9\n")],
      [{ date_format: "%Q" }, /"date_format" must be/],
      [{ usecols: ["tiem"] }, /"usecols" names the column "tiem".*Did you mean "time"/],
      [{ dtype: "int" }, /^Line 2 has "1.5".*int64/],
      [{ dtype: { b: "uint8" } }, /^Line 2 has "300".*uint8/],
      [{ dtype: "int64" }, /^Line 2 .*exactly/, "a\n9007199254740993\n"],
      [{ parse_dates: ["b"] }, /^Line 2 has "300".*not a date/],
      [{ dayfirst: true, parse_dates: ["d"] }, /^Line 2 .*dayfirst/, "d\n01/31/2024\n"],
      [{}, /empty/, "\n\n"],
    ]
  ) assert.throws(() => load(text, options), { message });
});

test("a long table keeps its rows in order, and its last line is checked like its first", () => {
  const rows = Array.from({ length: 2048 }, (_, row) => row);
  const text = `n,s\n${rows.map((row) => `${row},r${row}\n`).join("")}`;
  assert.deepEqual(columns(text), { n: rows, s: rows.map((row) => `r${row}`) });
  assert.match(faultOf(`${text}oops,r\n`), /^Line 2050 has "oops"/);
});

test("a table may be larger than other text files", () => {
  assert.deepEqual(columns(`${"x".repeat(MAX_BYTES)}\na,b\n1,2\n3,4\n`, { skiprows: 1 }), AB);
  assert.throws(() => readTextFile(file), /larger than the limit of 16 MiB/);
});

const MONTHS = "January February March April May June July August September October November December".split(" ");
const two = (number) => String(number).padStart(2, "0");
const DATES = {
  iso: (y, m, d) => `${y}-${two(m)}-${two(d)}`,
  midnight: (y, m, d) => `${y}/${m}/${d} 12:00 AM`,
  zoned: (y, m, d) => `${y}-${two(m)}-${two(d)}T02:00:00+02:00`,
  points: (y, m, d) => `${two(d)}.${two(m)}.${y}`,
  dayFirst: (y, m, d) => `${two(d)}/${two(m)}/${y}`,
  monthFirst: (y, m, d) => `${m}/${d}/${y}`,
  short: (y, m, d) => `${d}-${MONTHS[m - 1].slice(0, 3)}-${y}`,
  long: (y, m, d) => `${MONTHS[m - 1]} ${d}, ${y}`,
};
const ENCODINGS = {
  utf8: (text) => text,
  bom: (text) => `\ufeff${text}`,
  utf16le: (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  utf16be: (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  cp1252: (text) => latin1(text.replaceAll("−", "-")),
};
const CELLS = {
  number: fc.tuple(fc.integer({ min: -9_999_999, max: 9_999_999 }), fc.integer({ min: 0, max: 4 }))
    .map(([digits, places]) => digits / 10 ** places),
  date: fc.tuple(
    fc.integer({ min: 1900, max: 2100 }),
    fc.integer({ min: 1, max: 12 }),
    fc.integer({ min: 1, max: 28 }),
  ),
  boolean: fc.boolean(),
  text: fc.constantFrom("Köln", "a, b", "x;y", 'say "hi"', "two\nlines", "São Paulo", "p|q", "it's", "B 52"),
  code: fc.nat(99).map((number) => `0${number}`),
};

/** Its first column is full, so that no row is empty, and so is its first row, so that each column has a type. */
const tables = fc.array(fc.constantFrom(...Object.keys(CELLS)), { minLength: 1, maxLength: 4 }).chain((more) =>
  fc.constantFrom("number", "date", "text").chain((first) => {
    const kinds = [first, ...more];
    const row = (isFull) =>
      fc.tuple(...kinds.map((kind, at) => isFull || at === 0 ? CELLS[kind] : fc.option(CELLS[kind], { freq: 6 })));
    return fc.tuple(row(true), fc.array(row(false), { maxLength: 6 })).map(([top, rest]) => ({
      kinds,
      rows: [top, ...rest],
    }));
  })
).filter(({ kinds }) => kinds.some((kind) => kind !== "text"));

const ways = fc.record({
  sep: fc.constantFrom(",", ";", "\t", "|"),
  marks: fc.constantFrom([".", ""], [",", ""], [".", ","], [",", "."], [",", "\u00a0"], [".", "'"]),
  minus: fc.constantFrom("-", "−"),
  dates: fc.constantFrom(...Object.keys(DATES)),
  truths: fc.constantFrom(["false", "true"], ["FALSE", "TRUE"], ["FALSCH", "WAHR"]),
  missing: fc.constantFrom("", "NA", "#N/A", "NaN"),
  pad: fc.constantFrom("", " ", "\u00a0"),
  above: fc.constantFrom([], [["Results"]], [["Results, all sites"], []], [["Run:", "7"], ["By:", "Zoë"], []]),
  below: fc.constantFrom([], [[], []], [[], ["Source: the lab"]], [[], ["Total", "12"]]),
  newline: fc.constantFrom("\n", "\r\n", "\r"),
  encoding: fc.constantFrom(...Object.keys(ENCODINGS)),
  ...Object.fromEntries(
    ["quotesAll", "declares", "trails", "padsNotes", "repeats", "hasGap", "endsLine"].map((key) => [key, fc.boolean()]),
  ),
});

function saved({ kinds, rows }, way) {
  const { sep, marks: [decimal, thousands], pad } = way;
  const spell = (value, at) => {
    if (value === null) return ["text", "code"].includes(kinds[at]) ? "" : way.missing;
    if (kinds[at] === "date") return DATES[way.dates](...value);
    if (kinds[at] === "boolean") return way.truths[+value];
    if (kinds[at] !== "number") return value;
    const [whole, ...fraction] = String(value).replace("-", way.minus).split(".");
    return [whole.replace(/(?<=\d)(?=(\d{3})+$)/g, thousands), ...fraction].join(decimal);
  };
  const quoted = (cell) =>
    way.quotesAll || cell.includes(sep) || /["\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
  const line = (cells) => cells.map((cell) => pad + quoted(cell) + pad).join(sep) + (way.trails ? sep : "");
  const note = (cells) => way.padsNotes ? line(kinds.map((_, at) => cells[at] ?? "")) : cells.map(quoted).join(sep);
  const header = line(kinds.map((kind, at) => `${kind}é${at}`));
  const [first, ...rest] = rows.map((row) => line(row.map(spell)));
  // Only before a header are bare separators padding. Between two rows they are missing values.
  const gap = way.repeats ? note([]) : "";
  const between = rest.length === 0 ? [] : [...way.hasGap ? [gap] : [], ...way.repeats ? [header] : []];
  const lines = [...way.above.map(note), header, first, ...between, ...rest, ...way.below.map(note)];
  const text = [...way.declares ? [`sep=${sep}`] : [], ...lines, ...way.endsLine ? [""] : []].join(way.newline);
  return ENCODINGS[way.encoding](text);
}

function clean({ kinds, rows }) {
  return Object.fromEntries(kinds.map((kind, at) => {
    const values = rows.map((row) => row[at]);
    const isWhole = !values.includes(null);
    const shown = (value) => {
      if (kind === "date") return value ? `${DATES.iso(...value)} 00:00:00` : "NaT";
      if (kind === "text" || kind === "code") return value ?? "";
      return value === null ? NaN : isWhole ? value : +value;
    };
    return [`${kind}é${at}`, values.map(shown)];
  }));
}

test("a table saved in any way reads as the clean one, or asks for its decimal mark or its order of dates", () => {
  let [runs, asked] = [0, 0];
  const property = fc.property(tables, ways, (table, way) => {
    // Between commas, 1.234 is how the clean file writes a fraction.
    fc.pre(way.sep !== "," || way.marks[1] !== ".");
    const content = saved(table, way);
    const known = { decimal: way.marks[0], dayfirst: way.dates !== "monthFirst" };
    const options = {};
    runs++;
    for (let fault; (fault = faultOf(content, options)); asked++) {
      const [, option] = /^Line \d+ .* could be .*`(decimal|dayfirst):/.exec(fault) ?? [];
      assert.ok(option && !(option in options), fault);
      options[option] = known[option];
    }
    assert.deepEqual(columns(content, options), clean(table));
  });
  fc.assert(property, { seed: 1, numRuns: 250 });
  assert.ok(asked > 0 && asked < runs / 5, `${asked} of ${runs} asked`);
});

const matrix = (shape, ...values) => ({ kind: "ndarray", shape, data: Float64Array.from(values) });

test("numeric text has the shape and the values that numpy.loadtxt gives", () => {
  const text = "# x y z\n1 2 3\n\n 4\t5   6 # last\n";
  for (
    const [content, options, expected] of [
      [text, {}, matrix([2, 3], 1, 2, 3, 4, 5, 6)],
      [text, { unpack: true }, matrix([3, 2], 1, 4, 2, 5, 3, 6)],
      [text, { usecols: [-1, 0] }, matrix([2, 2], 3, 1, 6, 4)],
      [text, { usecols: 1, dtype: "i4" }, Int32Array.of(2, 5)],
      [text, { usecols: 1, ndmin: 2 }, matrix([2, 1], 2, 5)],
      [text, { max_rows: 1 }, Float64Array.of(1, 2, 3)],
      [text, { skiprows: 2, ndmin: 2, unpack: true }, matrix([3, 1], 4, 5, 6)],
      [text, { dtype: "str", unpack: true }, [["1", "4"], ["2", "5"], ["3", "6"]]],
      ['"1";2;\n3;4;\n;;\n', { delimiter: ";" }, matrix([2, 2], 1, 2, 3, 4)],
      ["7", {}, 7],
      ["7", { ndmin: 1 }, Float64Array.of(7)],
      ["# nothing\n", {}, new Float64Array()],
      ["0 1 2", { dtype: "bool" }, Uint8ClampedArray.of(0, 1, 1)],
      ["% a\nnan, -inf, 1e3 // b\n", { delimiter: ",", comments: ["%", "//"] }, Float64Array.of(NaN, -Infinity, 1000)],
      [ENCODINGS.utf16le("−1\r\n2\r\n"), {}, Float64Array.of(-1, 2)],
      ["3 ".repeat(3000), {}, new Float64Array(3000).fill(3)],
    ]
  ) assert.deepEqual(load(content, options, "numpy_txt"), expected, JSON.stringify(options));
});

test("numeric text that is no grid of numbers is refused with its line", () => {
  for (
    const [text, options, message] of [
      ["1 2\n\n3\n", {}, /^Line 3 has 1 column, but the rows above have 2/],
      ["x y\n1 2\n", {}, /^Line 1 has "x".*`skiprows: 1`/],
      ["1;2,5\n", {}, /^Line 1 .*`delimiter: ";"`.*decimal commas/],
      ["1,,2\n", { delimiter: "," }, /^Line 1 has an empty cell/],
      ["1;2\n", { delimiter: "," }, /^Line 1 .*`delimiter: ";"`/],
      ["0x10\n", {}, /^Line 1 has "0x10"/],
      ["1\u00a0234\n", {}, /^Line 1 .*not a number/],
      ["1 2\n", { usecols: [2] }, /^Line 1 .*`usecols`/],
      ["1\n1.5\n", { dtype: "int" }, /^Line 2 .*int64/],
      ["9007199254740993\n", { dtype: "int" }, /^Line 1 .*exactly/],
      ["1\n", { converters: {} }, /Unknown option "converters"/],
    ]
  ) assert.throws(() => load(text, options, "numpy_txt"), { message });
});
