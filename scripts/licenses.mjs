import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { readJson, root } from "./toolchain.mjs";

function sectionOf(folder) {
  const { name, version, license, author, repository } = readJson(folder, "package.json");
  const texts = readdirSync(join(root, folder)).filter((file) => /^(licen[cs]e|copying|notice)/i.test(file))
    .map((file) => readFileSync(join(root, folder, file), "utf8").trim().replace(/^/gm, "> "));
  if (!license && texts.length === 0) throw new Error(`${name} names no license`);
  const facts = { License: license, Author: author?.name ?? author, Source: repository?.url ?? repository };
  const list = Object.entries(facts).filter(([, value]) => value).map(([key, value]) => `- ${key}: ${value}`);
  return [`## ${name} ${version}`, list.join("\n"), ...texts].join("\n\n");
}

/** The licenses of the packages that `files` belong to, as Markdown. */
export function licensesOf(files) {
  const folders = files.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []);
  const sections = new Set([...new Set(folders)].map(sectionOf).sort());
  return ["# The packages that are bundled into tdrun", ...sections].join("\n\n") + "\n";
}
