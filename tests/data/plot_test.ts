import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

import { test } from "node:test";
import { inflateSync } from "node:zlib";
import { dataArray, dataset, dates } from "../../lib/data/array/create.ts";
import { parseSvg } from "../../lib/data/plot/dom.ts";
import { customFigure, facetGrid } from "../../lib/data/plot/draw.ts";
import { saveFigure } from "../../lib/data/plot/export/save.ts";
import { PLOT_CHECKS } from "../../lib/data/plot/options.ts";
import { textBoxes, touch } from "../../lib/data/plot/parts/text_boxes.ts";
import { sizeOfSvg } from "../../lib/data/plot/svg.ts";
import { project } from "../harness/project.ts";

const list = (length, make = (at) => at) => Array.from({ length }, (_, at) => make(at));
const table = (columns) =>
  dataset(Object.fromEntries(Object.entries(columns).map(([name, all]) => [name, ["index", all]])));

/** An array with the labels `coords`, whose values count up unless they are given. */
function array(coords, values?, options = {}) {
  const shape = Object.values(coords).map((labels) => labels.length ?? labels.shape[0]);
  return dataArray(values ?? list(shape.reduce((a, b) => a * b)), {
    shape,
    dims: Object.keys(coords),
    coords,
    ...options,
  });
}

const found = (svg, selector) => [...parseSvg(svg).querySelectorAll(selector)];
const within = (svg, mark, selector) => found(svg, `[aria-label="${mark}"] ${selector}`);
const texts = (svg, mark?) =>
  [...textBoxes(parseSvg(svg), 12, "start")].filter((box) => mark === undefined || box.mark === mark).map(({ text }) =>
    text
  );
const ticks = (svg, side) => texts(svg, `${side}-axis tick label`);

/** Reads a coordinate of the first panel back as a value, by the first and the last tick of its axis. */
function reader(svg, side) {
  const labels = within(svg, `${side}-axis tick label`, "text");
  const [[a, from], [b, to]] = [labels[0], labels.at(-1)].map((node) => [
    Number(node.getAttribute("transform").match(/[-\d.]+/g)[side === "x" ? 0 : 1]),
    Number(node.textContent.replace("−", "-")),
  ]);
  return (pixel) => Math.round(10 * (from + (pixel - a) / (b - a) * (to - from))) / 10 + 0;
}

/** The unbroken pieces of each line, as a reader takes them from the axes. */
function lines(svg) {
  const [x, y] = [reader(svg, "x"), reader(svg, "y")];
  return found(svg, '[clip-path] [aria-label="line"] path').map((path) =>
    path.getAttribute("d").replaceAll("Z", "").split("M").slice(1).map((piece) =>
      piece.split("L").map((point) => point.split(",").map(Number)).map(([a, b]) => [x(a), y(b)])
    )
  );
}

function assertReadable(svg) {
  assert.doesNotMatch(svg.replace(/base64,[^"]+/g, ""), /NaN|undefined|Infinity/);
  const [width, height] = parseSvg(svg).getAttribute("viewBox").split(" ").slice(2).map(Number);
  const boxes = textBoxes(parseSvg(svg), 12, "start");
  // The upright boxes of slanted labels overlap where the labels do not.
  const isSlanted = ({ mark }) => mark === "x-axis tick label" && svg.includes("rotate(-45)");
  boxes.forEach((box, at) => {
    assert.ok(box.left >= 0 && box.top >= 0 && box.right <= width && box.bottom <= height, `${box.text} is cut off`);
    const other = boxes.slice(0, at).find((other) => touch(box, other) && ![box, other].some(isSlanted));
    assert.ok(!other, `${box.text} runs into ${other?.text}`);
  });
}

test("draws a line at its values, breaks it at NaN, and shows a point between gaps", async () => {
  const svg = await facetGrid(array({ year: list(6, (at) => 2018 + at) }, [1, 3, NaN, 2, NaN, NaN]));
  assert.deepEqual(lines(svg), [[[[2018, 1], [2019, 3]], [[2021, 2]]]]);
  assert.equal(within(svg, "dot", "circle").length, 1);
  assert.deepEqual(ticks(svg, "x"), ["2018", "2019", "2020", "2021", "2022", "2023"]);
});

test("draws steps, and a profile whose coordinate goes up", async () => {
  assert.deepEqual(lines(await facetGrid([1, 3], { kind: "step" })), [[[[0, 1], [0, 1], [0, 3], [1, 3]]]]);
  assert.deepEqual(lines(await facetGrid(array({ z: [10, 20] }, [5, 7]), { y: "z" })), [[[[5, 10], [7, 20]]]]);
});

test("gives out dimensions by size, drops those of length 1, and names one too many", async () => {
  const coords = { r: ["u", "v"], one: [7], t: list(6), c: [0.1, 0.2, 1e-6], h: list(4) };
  const svg = await facetGrid(array(coords, undefined, { attrs: { long_name: "Height", units: "m" } }), {
    kind: "line",
  });
  assert.deepEqual(texts(svg, "legend"), ["h", "0", "1", "2", "3"]);
  assert.deepEqual(texts(svg, ""), ["one = 7", "c = 0.1", "c = 0.2", "c = 10⁻⁶", "r = u", "r = v", "t", "Height [m]"]);
  await assert.rejects(
    facetGrid(array({ ...coords, more: [1, 2] }), { kind: "line" }),
    /"more" of length 2 is one too many/,
  );
  await assert.rejects(facetGrid(array(coords), { hue: "onw" }), /no dimension or variable "onw". Did you mean "one"/);
});

test("takes the kind from the dimensions", async () => {
  const grid = { kind: "ndarray", shape: [2, 3], data: Float64Array.of(1, 2, 3, 4, 5, 6) };
  assert.equal(within(await facetGrid(grid), "rect", "rect").length, 6);
  assert.deepEqual(lines(await facetGrid(grid, { hue: "dim_1" })), [1, 2, 3].map((y) => [[[0, y], [1, y + 3]]]));
});

test("splits a table by its columns, or draws several of them", async () => {
  const rows = table({ t: [0, 0, 1, 1], v: [1, 5, 2, 6], w: [4, 3, 2, 1], who: ["b", "a", "b", "a"] });
  const svg = await facetGrid(rows, { kind: "line", x: "t", y: "v", hue: "who" });
  assert.deepEqual([texts(svg, "legend"), lines(svg)], [["who", "b", "a"], [[[[0, 1], [1, 2]]], [[[0, 5], [1, 6]]]]]);
  const colours = found(svg, '[aria-label="line"]').map((node) => /#\w+/.exec(node.toString())[0]);
  assert.deepEqual(colours, ["#1f77b4", "#ff7f0e", "#1f77b4", "#ff7f0e"]);
  const both = await facetGrid(rows, { y: ["v", "w"] });
  assert.deepEqual([texts(both, "legend"), lines(both)[1]], [["v", "w"], [[[0, 4], [1, 3], [2, 2], [3, 1]]]]);
  const points = await facetGrid(rows, { x: "v", y: "w", col: "who" });
  assert.equal(within(points, "dot", "circle").length, 4);
  await assert.rejects(facetGrid(rows), /Say with y which variable to draw. The dataset has t, v, w, who/);
});

test("draws errors as bars or as a band", async () => {
  const rows = table({ m: [2, 4], e: [1, 0.5], bad: [1, -1] });
  const [bars] = lines(await facetGrid(rows, { y: "m", yerr: "e" }));
  assert.deepEqual([bars[0], bars[3]], [[[0, 1], [0, 3]], [[1, 3.5], [1, 4.5]]]);
  assert.equal(within(await facetGrid(rows, { y: "m", yerr: "e", use_bands: true }), "area", "path").length, 1);
  await assert.rejects(facetGrid(rows, { y: "m", yerr: "bad" }), /"bad" has values below 0/);
  await assert.rejects(facetGrid(rows, { kind: "line", y: "m", yerr: "e" }), /only the kind "errorbar"/);
});

test("counts a histogram as numpy does, with the last edge included", async () => {
  const heights = async (options) => {
    const svg = await facetGrid([0, 1, 1, 2, 3, 4, 4, NaN], { kind: "histogram", ...options });
    return within(svg, "rect", "rect").map((node) => reader(svg, "y")(Number(node.getAttribute("y"))));
  };
  assert.deepEqual(await heights({ bins: 4 }), [1, 2, 1, 3]);
  assert.deepEqual(await heights({ bins: [0, 1, 3], density: true }), [0.2, 0.4]);
  assert.deepEqual(await heights({}), [1, 2, 1, 1, 2]);
});

test("puts the edges of uneven cells halfway, and sorts their coordinates", async () => {
  const data = array({ y: [0, 1], x: [4, 0, 1] }, [9, 0, NaN, 9, 0, 0]);
  const svg = await facetGrid(data, { kind: "heatmap", cmap: "gray" });
  const cells = within(svg, "rect", "rect").map((
    node,
  ) => [reader(svg, "x")(Number(node.getAttribute("x"))), node.getAttribute("fill")]);
  const [black, white] = ["rgb(0, 0, 0)", "rgb(255, 255, 255)"];
  assert.deepEqual(cells, [[-0.5, black], [2.5, white], [-0.5, black], [0.5, black], [2.5, white]]);
  const twice = table({ x: [1, 1], y: [2, 2], v: [1, 2] });
  await assert.rejects(facetGrid(twice, { kind: "heatmap", x: "x", y: "y" }), /several at "x = 1, y = 2"/);
});

test("makes a time axis in the data's calendar", async () => {
  const time = dates(["2001-02-28", "2001-02-29", "2001-02-30", "2001-03-03"], "360_day");
  const svg = await facetGrid(array({ time }), { helpers: { set_limits: { x: ["2001-02-27", null] } } });
  assert.deepEqual(ticks(svg, "x"), ["27 Feb\n2001", "28 Feb", "29 Feb", "30 Feb", "1 Mar", "2 Mar", "3 Mar"]);
});

test("applies the helpers, unless they are disabled", async () => {
  const helpers = {
    set_limits: { x: ["max", "min"], y: [2, null] },
    set_title: { title: "Hidden", enabled: false },
    set_labels: { x: "", y: { label: "Value" } },
    set_hv_lines: { hlines: [{ pos: 6, label: "Goal" }] },
    setup_figure: { figsize: [5, 3] },
  };
  const svg = await facetGrid([0, 4, 3], { helpers, figsize: [9, 9] });
  assert.deepEqual([ticks(svg, "x"), ticks(svg, "y")], [["2", "1", "0"], ["2", "3", "4", "5", "6"]]);
  assert.deepEqual([texts(svg, ""), texts(svg, "legend"), sizeOfSvg(svg)], [["Value"], ["Goal"], [480, 288]]);
  assert.deepEqual(lines(svg), [[[[0, 0], [1, 4], [2, 3]]]]);
});

test("says what a log scale leaves out", async () => {
  const helpers = { set_scales: { y: "log" } };
  const svg = await facetGrid([0, -1, 0.1, 100], { helpers });
  assert.deepEqual(ticks(svg, "y"), ["10⁻¹", "10⁰", "10¹", "10²"]);
  assert.ok(texts(svg).includes("Not shown on the log scale: 2 values ≤ 0"));
  await assert.rejects(facetGrid([0, -1], { helpers }), /y axis is logarithmic, but no value on it is above 0/);
});

test("refuses data that shows nothing, and keys that it would have to ignore", async () => {
  await assert.rejects(facetGrid([]), /"dim_0" has the length 0/);
  await assert.rejects(facetGrid([NaN, Infinity]), /every value is missing or infinite/);
  await assert.rejects(facetGrid("data"), /must be an array, a dataset or a list/);
  await assert.rejects(facetGrid([1], { kind: "line", bins: 3 }), /"line" takes no bins/);
  await assert.rejects(facetGrid([1], { color: "blurple" }), /no colour "blurple"/);
  assert.throws(() => PLOT_CHECKS.helpers({ set_titel: {} }, '"helpers"'), /"set_titel" is not supported.*"set_title"/);
  assert.throws(() => PLOT_CHECKS.style({ "text.usetex": true }, '"style"'), /"text.usetex" is not supported/);
  assert.throws(() => PLOT_CHECKS.cmap("virids", '"cmap"'), /Did you mean "viridis"/);
  assert.throws(() => PLOT_CHECKS.bins([2, 1], '"bins"'), /a rising list of edges/);
});

test("keeps users' text as text", async () => {
  const name = '<script>"a" & url(#b)</script>';
  const svg = await facetGrid(array({ [name]: [name, "__proto__"], t: [1, 2, 3] }), {
    hue: name,
    helpers: { set_title: `${name}\0` },
  });
  assert.deepEqual(texts(svg, "legend").slice(-2), [name, "__proto__"]);
  assert.ok(!svg.includes("<script") && !svg.includes("\0"));
});

test("keeps a peak of a long line, and paints many points or cells as pixels", async () => {
  const long = await facetGrid(new Float64Array(100_000).map((_, at) => at === 54_321 ? 9 : at % 2));
  assert.ok(long.length < 100_000);
  assert.deepEqual(lines(long)[0][0].filter(([, y]) => y > 1).map(([x, y]) => [Math.round(x / 100), y]), [[543, 9]]);

  const corners = (svg) => {
    const { width, height, pixel } = decodePng(Buffer.from(/base64,([^"]+)/.exec(svg)[1], "base64"));
    return [[0.04, 0.04], [0.96, 0.04], [0.04, 0.96], [0.96, 0.96]].map(([x, y]) =>
      pixel(x * width, y * height).join()
    );
  };
  const cells = array({ y: list(80), x: list(90) }, list(7200, (at) => at < 3600 ? (at % 90 < 45 ? 0 : NaN) : 1));
  const [black, white, clear] = ["0,0,0,255", "255,255,255,255", "0,0,0,0"];
  assert.deepEqual(corners(await facetGrid(cells, { cmap: "gray", figsize: [3, 2] })), [white, white, black, clear]);
  const points = await facetGrid(new Float64Array(30_000).map((_, at) => at), {
    kind: "scatter",
    color: "k",
    figsize: [3, 2],
  });
  assert.deepEqual(corners(points), [clear, black, black, clear]);
});

test("cuts off no text and lets none overlap, whatever the data", async () => {
  let seed = 1;
  const random = () => (seed = seed * 48271 % 2147483647) / 2147483647;
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  const labels = (length) => {
    const [start, step] = [pick(0, 1, 1990, -1e9, 1e-20), pick(1, 0.001, 1e7, 1e-21)];
    const numbers = list(length, (at) => start + at * Math.max(step, Math.abs(start) * 1e-9));
    return pick(numbers, numbers, list(length, (at) => `${pick("a", "Größe", "a long label ".repeat(4))} ${at}`));
  };
  for (let round = 0; round < 16; round++) {
    const kind = pick("line", "scatter", "step", "hist", "pcolormesh");
    const lengths = [pick(1, 3, 40), pick(1, 2, 30), pick(1, 1, 2, 5)];
    const coords = Object.fromEntries(
      lengths.map((length, at) => [pick("d", "long name ".repeat(5)) + at, labels(length)]),
    );
    const [offset, scale] = [pick(0, 0, 1e6), pick(1, 0, 1e-9, 1e300, -1e4)];
    const values = list(lengths.reduce((a, b) => a * b), (at) => at % 7 === 3 ? NaN : offset + scale * random());
    const set_scales = {
      y: kind === "pcolormesh" ? "linear" : pick("linear", "symlog", offset + scale > 0 ? "log" : "linear"),
    };
    const options = {
      kind,
      sharey: pick(true, false),
      figsize: pick(null, [10, 7]),
      helpers: { set_title: "Title ".repeat(pick(0, 1, 40)), set_scales },
    };
    const svg = await facetGrid(array(coords, values, { name: pick("v", "value ".repeat(20)) }), options).catch(
      (error) => {
        if (!/logarithmic/.test(error.message)) throw error;
      },
    );
    if (svg) assertReadable(svg);
  }
});

test("frames a user's own marks with a legend, and applies the helpers", async () => {
  const rows = list(6, (at) => ({ year: 2018 + at, size: 1000 * at, who: at % 2 ? "odd" : "even" }));
  const helpers = { set_title: "Mine", set_limits: { y: [2000, 4000] }, set_labels: { y: "Size" } };
  const made = (Plot) => Plot.line(rows, { x: "year", y: "size", stroke: "who" });
  const svg = await customFigure(made, { helpers });
  assert.deepEqual([texts(svg, ""), texts(svg, "legend")], [["Mine", "year", "Size"], ["who", "even", "odd"]]);
  assert.deepEqual(ticks(svg, "x"), ["2018", "2019", "2020", "2021", "2022", "2023"]);
  assert.deepEqual([ticks(svg, "y")[0], ticks(svg, "y").at(-1)], ["2000", "4000"]);
  assert.deepEqual(lines(svg)[0], [[[2018, 0], [2020, 2000], [2022, 4000]]]);
  assertReadable(svg);
  assert.equal(await customFigure((Plot) => Promise.resolve(Plot.plot({ marks: [made(Plot)] })), { helpers }), svg);
  const boxes = await customFigure((Plot) => [Plot.boxY(rows, { x: (row) => `${row.who} `.repeat(20), y: "size" })]);
  assert.match(boxes, /fill="#ccc"/);
  assertReadable(boxes);
});

test("takes SVG text from a user's function, and refuses what is no plot", async () => {
  const made = () => '<svg viewBox="0 0 200 100"><text y="20">a &lt; b</text></svg>';
  assert.deepEqual(texts(await customFigure(made, { helpers: { set_title: "Own" } })), ["Own", "a < b"]);
  await assert.rejects(
    customFigure(made, { helpers: { set_limits: { x: [0, 1] } } }),
    /set_limits cannot change finished SVG/,
  );
  await assert.rejects(customFigure(() => undefined), /must return Plot's options with marks.*undefined/);
  await assert.rejects(customFigure(() => [1, 2]), /must return marks/);
  await assert.rejects(customFigure((Plot) => Plot.lineY(dataArray([1, 2]))), /labelled array. Use toList/);
  for (const mark of ["line", "dot", "barY"]) {
    const misspelt = (Plot) => [Plot.frame(), Plot[mark]([{ a: 1, b: 2 }], { x: "a", y: "bb" })];
    await assert.rejects(customFigure(misspelt), /nothing to draw/, mark);
  }
});

test("draws a line in the order of its dimension's labels, and the path of a table as it goes", async () => {
  const drawn = async (data, options) => lines(await facetGrid(data, options))[0][0];
  assert.deepEqual(await drawn(array({ rate: [5, 1, 3] }, [50, 10, 30]), {}), [[1, 10], [3, 30], [5, 50]]);
  const path = table({ a: [5, 1, 3], b: [50, 10, 30] });
  assert.deepEqual(await drawn(path, { kind: "line", x: "a", y: "b" }), [[5, 50], [1, 10], [3, 30]]);
});

/** The pixels of a PNG with four bytes each. */
function decodePng(png) {
  const [width, height, parts] = [png.readUInt32BE(16), png.readUInt32BE(20), []];
  for (let at = 8; at < png.length; at += 12 + png.readUInt32BE(at)) {
    if (png.toString("latin1", at + 4, at + 8) === "IDAT") {
      parts.push(png.subarray(at + 8, at + 8 + png.readUInt32BE(at)));
    }
  }
  const rows = inflateSync(Buffer.concat(parts));
  // Only the pictures inside an SVG are read by pixel, and their rows are not filtered.
  const pixel = (x, y) => [...rows.subarray(Math.floor(y) * (4 * width + 1) + 1 + 4 * Math.floor(x)).subarray(0, 4)];
  return { width, height, pixel, rows };
}

test("saves SVG, PNG and PDF with the font inside, and leaves no draft", async () => {
  using folder = project();
  const path = (name) => join(folder.dir, "new", name);
  const options = { figsize: [3, 2], dpi: 50 };
  const figure = (title) => facetGrid([1, 2], { ...options, helpers: { set_title: title } });
  const svg = await figure("é");
  for (const name of ["a.svg", "a.PNG", "a.pdf"]) await saveFigure(svg, path(name), options);
  assert.equal(readFileSync(path("a.svg"), "utf8"), svg);
  const pdf = readFileSync(path("a.pdf"), "latin1");
  assert.match(pdf, /MediaBox \[0 0 216 144\]/);
  assert.ok(pdf.includes("/FontFile2") && !pdf.includes("/Subtype /Image"));

  // Letters that the font lacked would all be the same box.
  const pictures = new Set();
  for (const letter of "éαЖ−⁻") {
    await saveFigure(svg.replaceAll("é", letter), path("a.PNG"), options);
    const { width, height, rows } = decodePng(readFileSync(path("a.PNG")));
    assert.deepEqual([width, height], [150, 100]);
    pictures.add(rows.toString("latin1"));
  }
  assert.equal(pictures.size, 5);

  mkdirSync(path("taken.svg"));
  await assert.rejects(saveFigure(svg, path("taken.svg")));
  await assert.rejects(saveFigure(svg, path("a.jpg")), /End its name in .svg, .png, .pdf/);
  await assert.rejects(saveFigure(await facetGrid([1]), path("b.png"), { dpi: 2400 }), /too large/);
  assert.deepEqual(readdirSync(path("")).sort(), ["a.PNG", "a.pdf", "a.svg", "taken.svg"]);
});
