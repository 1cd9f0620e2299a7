import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { fileURLToPath, pathToFileURL } from "node:url";
import { bun, isCompiled } from "../platform.ts";
import { displayPath, isOwnModule, userPosition } from "../stack.ts";
import { installedPackage, type Meaning, parsePackage } from "./import_meaning.ts";

/** The fields that Bun's build and resolve errors have in place of a stack. */
interface BunMessage {
  errors?: BunMessage[];
  position?: { file: string; line: number; column: number } | null;
  referrer?: string;
  specifier?: string;
}

function lineOfImport(path: string, specifier: string): string {
  const lines = readFileSync(path, "utf8").split("\n");
  const index = lines.findIndex((line) => line.includes(`"${specifier}"`) || line.includes(`'${specifier}'`));
  return index < 0 ? "" : `:${index + 1}`;
}

/** Its position is in the message, since nothing else of an error gets through Deno's hooks. */
function importError(message: string, specifier: string, importer: string): Error {
  return new Error(`${message}\n    at ${importer}${lineOfImport(fileURLToPath(importer), specifier)}`);
}

const OWN_PACKAGE = "Deno's config hides the packages that tdrun needs. " +
  "Leave out --config: tdrun finds the imports of your deno.json by itself";

/** The error for an import that leads nowhere. */
export function notFound(specifier: string, importer: string): Error {
  const { name, subpath } = parsePackage(specifier);
  const isHidden = !subpath && /^[@\w]/.test(name) && installedPackage(name, dirname(fileURLToPath(importer)));
  const hint = isHidden
    ? ". It is installed, but Deno looks only in the project of the working folder. Start tdrun there"
    : "";
  return importError(`Cannot find module "${specifier}"${hint}`, specifier, importer);
}

/** The error for an import of something that is not installed, with the way out. */
export function cannotDownload(wanted: Meaning & { kind: "download" }, specifier: string, importer: string): Error {
  const { registry, name, range } = parsePackage(wanted.specifier);
  const [subject, request] = [`"${wanted.specifier}"`, name + (range ? `@${range}` : "")];
  const launcher = isCompiled ? "tdrun's binary" : bun ? "Bun" : "Deno";
  const install = registry === "jsr" ? `npx jsr add ${request}` : `npm install ${request}`;
  const message = !registry
    ? `${launcher} cannot download ${subject}. Keep a copy in the project, or start tdrun with npx or deno run`
    : `${subject} is not installed${wanted.installed ? `: node_modules has ${wanted.installed}` : ""}. Run ${install}`;
  return importError(message, specifier, importer);
}

/** Why tdrun could not load a package of its own, if `thrown` says that and it is no fault of tdrun's. */
export function ownImportFailure(thrown: unknown): string | undefined {
  const text = stripVTControlCharacters(String((thrown as Error | undefined)?.message));
  const [, importer] = /(?:not a dependency|Cannot find module).*?\sat (file:\S+)/s.exec(text) ?? [];
  return importer && isOwnModule(importer) ? OWN_PACKAGE : undefined;
}

/** Deno's binary gives a syntax error as a dump of its parser's data, with the whole file in it. */
function fromParserDump(text: string): { message: string; position: string | undefined } {
  const [, path] = /\bpath: "([^"]+)"/.exec(text) ?? [];
  const [, offset] = /\bstart: (?:SourcePos\()?(\d+)/.exec(text) ?? [];
  const message = "SyntaxError: The code cannot be parsed";
  try {
    const url = `file://${path}`;
    const lines = readFileSync(new URL(url)).subarray(0, Number(offset)).toString().split("\n");
    return { message, position: displayPath(url) + (offset ? `:${lines.length}:${lines.at(-1)!.length + 1}` : "") };
  } catch {
    return { message, position: undefined };
  }
}

/** Says why `import()` failed, and where in the user's code, whichever way the runtime reported it. */
export function describeImportFailure(thrown: unknown): { message: string; position: string | undefined } {
  if (!(thrown instanceof Error)) return { message: `it threw ${String(thrown)}`, position: undefined };
  const first = (thrown as BunMessage).errors?.[0];
  if (first?.position) return describeImportFailure(first);

  const { position, referrer, specifier } = thrown as BunMessage;
  const shown = (path: string) => displayPath(pathToFileURL(path).href);
  if (position) {
    return { message: thrown.message, position: `${shown(position.file)}:${position.line}:${position.column}` };
  }
  if (referrer && specifier) {
    return {
      message: `Cannot find module "${specifier}"`,
      position: isOwnModule(pathToFileURL(referrer).href)
        ? undefined
        : shown(referrer) + lineOfImport(referrer, specifier),
    };
  }

  const text = stripVTControlCharacters(thrown.message);
  if (/^JsErrorBox \{.*Diagnostic/s.test(text)) return fromParserDump(text);
  // Deno ends the message of a parse or link error with its position, and so do our hooks.
  const [, before, url, place = ""] = /^(?:Error: )?(.*?)\s+at (file:\S+?)((?::\d+){1,2})?(?:\s|$)/s.exec(text) ?? [];
  if (url) {
    return {
      message: ownImportFailure(thrown) ?? before.split("\n")[0].replace(/\.$/, "")
        .replace(/^Import (".*?") not a dependency.*/, "Cannot find module $1"),
      position: isOwnModule(url) ? undefined : displayPath(url) + place,
    };
  }
  return { message: thrown.name === "Error" ? text : `${thrown.name}: ${text}`, position: userPosition(thrown) };
}
