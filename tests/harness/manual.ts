// The pages of the manual.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "./project.ts";

/** Their paths from the root. */
export const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(join(root, "docs"), { recursive: true })
    .filter((name) => name.endsWith(".md")).map((name) => `docs/${name.replaceAll("\\", "/")}`),
];

export const readPage = (page) => readFileSync(join(root, page), "utf8");

/** Each `ts` block as a file's name and its text. Those of the guides are parts of files, and have a test of their own. */
export const samples = () =>
  PAGES.filter((page) => !page.startsWith("docs/guide/")).flatMap((page) =>
    [...readPage(page).matchAll(/^```ts\n([^]*?)^```$/gm)].map(([, code], index) => [`${page}.${index + 1}.ts`, code])
  );
