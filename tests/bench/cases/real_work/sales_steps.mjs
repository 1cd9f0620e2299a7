// A job on sales.csv: parse, clean, group, write. Both the script and the tasks take the file in PARTS pieces.
import { Buffer } from "node:buffer";
import { closeSync, fstatSync, openSync, readSync, writeFileSync } from "node:fs";

export const PARTS = Array.from({ length: 16 }, (_, part) => part);

const LONGEST_LINE = 1024;
const CELL = /(?:^|,)(?:"([^"]*)"|([^,]*))/g;

/** The lines that start inside one piece of the file, but for the first of the file. */
function readLines(part) {
  const file = openSync("sales.csv");
  const [from, to] = [part, part + 1].map((edge) => Math.floor(fstatSync(file).size * edge / PARTS.length));
  const buffer = Buffer.alloc(to - from + LONGEST_LINE);
  const bytes = buffer.subarray(0, readSync(file, buffer, 0, buffer.length, from));
  closeSync(file);
  const end = bytes.indexOf("\n", to - from);
  return bytes.toString("utf8", bytes.indexOf("\n") + 1, end < 0 ? bytes.length - 1 : end).split("\n");
}

export function parse(part) {
  return readLines(part).map((line) => {
    const [id, time, country, customer, article, count, price] = Array.from(
      line.matchAll(CELL),
      (cell) => cell[1] ?? cell[2],
    );
    return { id, time, country, customer, article, count, price };
  });
}

export function clean(rows) {
  return rows.filter(({ price }) => price !== "").map(({ time, country, count, price }) => ({
    month: new Date(time).getUTCMonth() + 1,
    country: country.trim().toUpperCase(),
    cents: Math.round(100 * price) * count,
  }));
}

function add(totals, key, cents) {
  return totals.set(key, (totals.get(key) ?? 0) + cents);
}

export function group(sales) {
  return sales.reduce((totals, { country, month, cents }) => add(totals, `${country},${month}`, cents), new Map());
}

export function write(groups) {
  const totals = groups.flatMap((totals) => [...totals]).reduce((all, [key, cents]) => add(all, key, cents), new Map());
  writeFileSync("totals.csv", [...totals].map(([key, cents]) => `${key},${cents / 100}\n`).sort().join(""));
}
