// Writes 100 MB of sales, with the usual dirt: quoted commas, stray spaces, mixed case and missing amounts.
import { writeFileSync } from "node:fs";

let seed = 1;
const below = (limit) => (seed = seed * 48271 % 2147483647) % limit;
const COUNTRIES = ["de", "DE", " fr", "Fr ", "us", "US", "jp", "br", "in", "za"];

const lines = ["id,time,country,customer,article,count,price"];
for (let size = 0; size < 1e8; size += lines.at(-1).length + 1) {
  const time = new Date(1.7e12 + below(31_000_000) * 1000).toISOString();
  const price = below(50) === 0 ? "" : (below(20_000) / 100).toFixed(2);
  const customer = `"Customer ${below(90_000)}, Ltd"`;
  lines.push([lines.length, time, COUNTRIES[below(10)], customer, `A-${below(5000)}`, 1 + below(9), price].join());
}
writeFileSync("sales.csv", `${lines.join("\n")}\n`);
