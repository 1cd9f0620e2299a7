// Bun and TypeScript import JSON without `with { type: "json" }`, and its keys by name. Deno does neither.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { settingsIn } from "./project_settings.ts";

const PLAIN_IMPORT = /\b(?:from|import\s*\()\s*(["'])([^"'\n]+\.json)\1(?!\s*(?:,|with\b))/g;

/** How the URL of a {@link jsonModule} begins. Its code follows. */
export const JSON_MODULE = "data:text/javascript;tdrun=json,";

/** The specifiers by which code imports JSON without an attribute. */
export function plainJsonImports(code: string): string[] {
  return [...code.matchAll(PLAIN_IMPORT)].map(([, , specifier]) => specifier);
}

/** If `importer` imports the JSON file at `url` without an attribute, the URL of a module that passes it on. */
export function jsonModule(url: string, specifier: string, importer: string): string | undefined {
  if (!specifier.endsWith(".json") || !plainJsonImports(readFileSync(new URL(importer), "utf8")).includes(specifier)) {
    return undefined;
  }
  const data = settingsIn(fileURLToPath(url));
  const keys = Array.isArray(data) ? [] : Object.keys(data).filter((key) => key !== "default");
  const code = `import data from ${JSON.stringify(url)} with { type: "json" }; export default data;` +
    keys.map((key) => JSON.stringify(key)).map((key, n) => `const v${n} = data[${key}]; export { v${n} as ${key} };`)
      .join("");
  return JSON_MODULE + encodeURIComponent(code);
}
