import { readdirSync } from "node:fs";
import { extname, join } from "node:path";
import { checkOptions } from "../../base/checks.ts";
import { type Group, group, type Source } from "../tree/nodes.ts";
import { unreadPath } from "../tree/sources.ts";

/** What is in a folder, each file with the loader of its extension. It keeps that only where two would share a name. */
export function read({ file, options, entry }: Source): Group {
  checkOptions(options, {});
  const members = readdirSync(file).filter((name) => !name.startsWith(".") && name !== "node_modules").sort()
    .map((name) => {
      const node = unreadPath(join(file, name), entry);
      const keepsName = ["folder", "fspath"].includes(node.source.loader);
      return { name, node, stem: keepsName ? name : name.slice(0, -extname(name).length) };
    });
  const byStem = Map.groupBy(members, ({ stem }) => stem);
  const names = new Set(members.map(({ name }) => name));
  return group(Object.fromEntries(
    members.map(({ name, node, stem }) => [byStem.get(stem)!.length > 1 || names.has(stem) ? name : stem, node]),
  ));
}
