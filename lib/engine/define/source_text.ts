import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { missingReadPermission } from "../../base/runtime/platform.ts";

/** The text of a module, or nothing if it is not a file that can be read. */
export function sourceText(url: string): string {
  if (missingReadPermission(url)) return "";
  try {
    return readFileSync(fileURLToPath(url), "utf8");
  } catch {
    return "";
  }
}

const COMMENT_OR_STRING = /\/\/.*|\/\*[^]*?\*\/|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|`(?:\\[^]|[^`\\])*`/g;

/** Code without its comments and template literals. */
export function withoutComments(text: string): string {
  return text.replace(COMMENT_OR_STRING, (token) => /^["']/.test(token) ? token : " ");
}

/** The module's text, {@link withoutComments}. */
export function codeOf(url: string): string {
  return withoutComments(sourceText(url));
}

/** Whether code uses `import.meta.main`, or CommonJS's form of it. A mention in a string does not count. */
export function usesMainGuard(code: string): boolean {
  return /\bimport\s*\.\s*meta\s*\.\s*main\b|\brequire\.main\s*===\s*module\b/.test(
    code.replace(COMMENT_OR_STRING, " "),
  );
}

/** The test by which the script at `url` can tell that it is not being imported. */
export function mainGuardFor(url: string): string {
  const code = codeOf(url);
  const isCommonJs = /\brequire\(/.test(code) && !/^\s*(import|export)\b(?!\s*\()/m.test(code);
  return isCommonJs ? "require.main === module" : "import.meta.main";
}

/** The static imports of other local files: what each binds, and from where. */
export function localImports(code: string): { clause: string; specifier: string }[] {
  return [...code.matchAll(/^[ \t]*import\s+(?!type\b)([^"';]+?)\s*from\s*(["'])((?:\.\.?\/|\/|file:).*?)\2/gm)]
    .map(([, clause, , specifier]) => ({ clause, specifier }));
}

/** How code has a top-level function called `name`. Undefined if it has none, or declares that name elsewhere too. */
export function topLevelFunction(code: string, name: string): "exported" | "private" | undefined {
  if (!/^[\w$]+$/.test(name)) return undefined;
  const word = `${name.replaceAll("$", "\\$")}(?![\\w$])`;
  const has = (pattern: string) => new RegExp(pattern, "m").test(code);
  const declarations = code.match(new RegExp(`\\b(?:function[\\s*]+|const\\s+|let\\s+|var\\s+)${word}`, "g"));
  const asFunction = `(?:async\\s+)?function[\\s*]+${word}`;
  const asConstant = `const\\s+${word}[^=]*=\\s*(?:async\\s*)?(?:[(<]|function\\b|[\\w$]+\\s*=>)`;
  const declared = `(?:${asFunction}|${asConstant})`;
  if (declarations?.length !== 1 || !has(`^(?:export\\s+)?${declared}`)) return undefined;
  return has(`^export\\s+${declared}`) || has(`^export\\s*\\{[^}]*\\b${word}`) ? "exported" : "private";
}
