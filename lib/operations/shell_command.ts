import { Buffer } from "node:buffer";
import { context } from "../execute/scope.ts";
import { runScript } from "../execute/shell.ts";
import { quote } from "../graph/wording.ts";
import { toJson } from "../report/json.ts";

/** The name of the body behind the key `run`. It is no operation. */
export const RUN = "(run)";

/** Linux takes no longer variable or argument. */
const MOST_BYTES = 128 * 1024 - 256;

function textOf(value: unknown): string {
  return value === null || value === undefined ? "" : typeof value === "object" ? toJson(value, 0) : String(value);
}

const fits = (text: string) => !text.includes("\0") && Buffer.byteLength(text) <= MOST_BYTES;

/**
 * Runs a command of a pipeline file by `sh -c`, and returns its output without the last line breaks. `args` are its
 * `$1` and so on, and the state and `kwargs` its variables. No value ever becomes part of the command's text.
 */
export async function runCommand(command: string, args: readonly unknown[], kwargs: object): Promise<string> {
  const refuse = (label: string) =>
    new Error(`${label} is too long for a command, or holds a zero byte. Pass it in a file`);
  const values = args.map(textOf);
  if (!values.every(fits)) throw refuse(`Argument ${values.findIndex((text) => !fits(text)) + 1}`);
  const variables = new Map<string, string>();
  for (const [key, value] of [...Object.entries(context().state), ...Object.entries(kwargs)]) {
    const [name, text] = [key.replace(/\W/g, "_"), textOf(value)];
    if (fits(text)) variables.set(name, text);
    // A large key of the state may be meant for other tasks.
    else if (Object.hasOwn(kwargs, key) || new RegExp(`\\$(\\{#?)?${name}\\b`).test(command)) throw refuse(quote(key));
  }
  variables.delete("");
  const script = { script: command, values, display: command.trim().slice(0, 1000) };
  const { stdout } = await runScript(script, { env: Object.fromEntries(variables) });
  let end = stdout.length;
  while (stdout[end - 1] === "\n") end--;
  return stdout.slice(0, end);
}
