// What a project's deno.json makes of an import, by the rules of import maps and of Deno's workspaces.
import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { byFolder, nearest, settingsIn } from "./project_settings.ts";

const CONFIG_NAMES = ["deno.json", "deno.jsonc"];

type Imports = Record<string, unknown>;

interface DenoConfig {
  imports: Imports;
  scopes: Record<string, Imports>;
  importMap: string;
  workspace: string[] | { members?: string[] };
  name: string;
  exports: string | Imports;
}

/** Imports of the modules whose URL begins with `scope` go from a name, or a prefix of names, to a URL. */
interface Rule {
  readonly scope: string;
  readonly from: string;
  readonly to: string;
}

/** The URL of a specifier that is a path or a URL. Undefined for a bare name. */
export function urlOfSpecifier(specifier: string, base: string): string | undefined {
  return /^(\.{0,2}\/|\.\.?$|[a-z][\w+.-]+:)/i.test(specifier) ? URL.parse(specifier, base)?.href : undefined;
}

function rulesOf(imports: Imports | undefined, base: string, scope = ""): Rule[] {
  return Object.entries<unknown>(Object(imports)).flatMap(([name, target]) => {
    const to = typeof target === "string" && urlOfSpecifier(target, base);
    if (!to) return [];
    const rule = { scope, from: urlOfSpecifier(name, base) ?? name, to };
    // A package stands for its subpaths too.
    return /^(npm|jsr):/.test(to) && !name.endsWith("/") ? [rule, { scope, from: `${name}/`, to: `${to}/` }] : rule;
  }).sort((a, b) => b.from.length - a.from.length);
}

/** The narrowest scope comes first. */
function rulesIn(path: string, { imports, scopes, importMap }: Partial<DenoConfig>): Rule[] {
  const base = pathToFileURL(path).href;
  if (!imports && !scopes && typeof importMap === "string") {
    const url = URL.parse(importMap, base);
    if (url?.protocol !== "file:") return [];
    return rulesIn(fileURLToPath(url), { ...settingsIn(fileURLToPath(url)), importMap: undefined });
  }
  const scoped = Object.entries<Imports>(Object(scopes))
    .flatMap(([scope, imports]) => rulesOf(imports, base, URL.parse(scope, base)?.href ?? scope))
    .sort((a, b) => b.scope.length - a.scope.length);
  return [...scoped, ...rulesOf(imports, base)];
}

function foldersMatching(folder: string, [part, ...rest]: string[]): string[] {
  if (!existsSync(folder)) return [];
  if (part === undefined) return [folder];
  const names = /^\*+$/.test(part)
    ? readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isDirectory()).map(({ name }) => name)
    : [part];
  return names.flatMap((name) => foldersMatching(join(folder, name), rest));
}

/** The members of a workspace import each other by name. */
function memberRules(folder: string, workspace: DenoConfig["workspace"]): Rule[] {
  const patterns = [Array.isArray(workspace) ? workspace : workspace.members ?? []].flat().map(String);
  return patterns.flatMap((pattern) => foldersMatching(folder, pattern.split("/"))).flatMap((member) => {
    const path = CONFIG_NAMES.map((name) => join(member, name)).find((path) => existsSync(path));
    const { name, exports } = settingsIn<DenoConfig>(path);
    if (!path || !name) return [];
    const entries = Object.entries(typeof exports === "string" ? { ".": exports } : exports ?? {});
    const imports = Object.fromEntries(entries.map(([subpath, file]) => [name + subpath.slice(1), file]));
    return rulesOf(imports, pathToFileURL(path).href);
  });
}

/** The rules of the nearest config, then those of the workspace around it. */
function rulesAround(folder: string, isNearest: boolean): Rule[] {
  const path = nearest(folder, ...CONFIG_NAMES);
  if (!path) return [];
  const [home, config] = [dirname(path), settingsIn<DenoConfig>(path)];
  if (config.workspace) return [...rulesIn(path, config), ...memberRules(home, config.workspace)];
  return [
    ...isNearest ? rulesIn(path, config) : [],
    ...dirname(home) === home ? [] : rulesAround(dirname(home), false),
  ];
}

const rulesFor = byFolder((folder) => rulesAround(folder, true));

/** The URL that the project's deno.json gives to `specifier` in the module at the URL `importer`, if any. */
export function mappedImport(specifier: string, importer: string): string | undefined {
  const wanted = urlOfSpecifier(specifier, importer) ?? specifier;
  const covers = (name: string, text: string) => name === text || (name.endsWith("/") && text.startsWith(name));
  const rule = rulesFor(dirname(fileURLToPath(importer)))
    .find(({ scope, from }) => covers(from, wanted) && (scope === "" || covers(scope, importer)));
  return rule && rule.to + wanted.slice(rule.from.length);
}
