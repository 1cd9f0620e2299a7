import { readFileSync } from "node:fs";
import { stripVTControlCharacters } from "node:util";
import { pathToFileURL } from "node:url";
import { displayPath, userPosition } from "./stack.ts";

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
      position: shown(referrer) + lineOfImport(referrer, specifier),
    };
  }

  // Deno ends the message of a parse or link error with its position.
  const text = stripVTControlCharacters(thrown.message);
  const [, before, url, place] = /^(.*?)\s+at (file:\S+?)(:\d+:\d+)/s.exec(text) ?? [];
  if (url) return { message: before.split("\n")[0].replace(/\.$/, ""), position: displayPath(url) + place };
  return { message: thrown.name === "Error" ? text : `${thrown.name}: ${text}`, position: userPosition(thrown) };
}
