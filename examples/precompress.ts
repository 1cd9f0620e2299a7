// Writes a Brotli copy beside each text file of a site, for a server to send as it is. Each file is a task, so a second
// run compresses only what is new or has changed.
//
//   tdrun examples/precompress.ts [--site=FOLDER]
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { brotliCompressSync } from "node:zlib";
import { log, mark, stage } from "tdrun";

const files = mark({ name: "files" }, ({ site = "site" }) =>
  readdirSync(site, { recursive: true, encoding: "utf8" })
    .filter((name) => /\.(html|css|js|json|svg)$/.test(name))
    .map((name) => relative(".", join(site, name)))
    .sort());

// An item that is the path of a file is among its inputs by itself.
const compress = stage("compress", (path: string) => {
  const plain = readFileSync(path);
  const packed = brotliCompressSync(plain);
  writeFileSync(`${path}.br`, packed);
  return plain.length - packed.length;
}).cache({ outputs: "{item}.br" });

const report = stage("report", (savings: number[]) => {
  log.info(`${savings.length} files, ${savings.reduce((sum, bytes) => sum + bytes, 0)} bytes saved`);
});

export default report(compress.map(files));
