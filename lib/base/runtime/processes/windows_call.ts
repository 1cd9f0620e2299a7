// Windows gives a program one line in place of arguments, and Git's sh splits it by rules of its own: it expands `*`,
// `~`, braces and `@file`, takes `'` for a quote and halves backslashes. No runtime quotes for that, and the line ends
// at 32,767 characters. So the line is always the same, and the script and its values travel in variables.
import { delimiter, dirname, isAbsolute } from "node:path";
import { type Variables, windowsVariable } from "./git_shell.ts";

/** How to start a shell. */
export interface ShellCall {
  readonly words: string[];
  /** The whole environment. */
  readonly env: Record<string, string>;
}

/** The script that runs its values as a program and its arguments. */
export const RUN_VALUES = 'exec "$@"';

const START = "TDRUN_SH_START";
const RETURN = "TDRUN_SH_RETURN";

/** A variable holds 32,767 UTF-16 units, and a character may take two. */
const LONGEST_VARIABLE = 16_000;
const PIECE = new RegExp(`[^]{1,${LONGEST_VARIABLE}}`, "gu");

/** Git's sh drops each carriage return from the text that it parses, so those come from a variable. */
function quoted(value: string): string {
  return `'${value.replaceAll("'", "'\\''").replaceAll("\r", () => `'"\${${RETURN}%.}"'`)}'`;
}

/** Variables that hold `text` between them. */
function inPieces(name: string, text: string): Record<string, string> {
  return Object.fromEntries((text.match(PIECE) ?? []).map((piece, place) => [`${name}_${place}`, piece]));
}

/** PATH with the shell's tools before Windows' own folders, which have another `find`, `sort` and `bash`. */
function pathWithTools(shell: string, env: Variables): string {
  const folders = (env.PATH ?? env.Path ?? windowsVariable(env, "PATH") ?? "").split(delimiter).filter(Boolean);
  if (!isAbsolute(shell)) return folders.join(delimiter);
  const system = windowsVariable(env, "SystemRoot")?.toUpperCase();
  const place = folders.findIndex((folder) => system && folder.toUpperCase().startsWith(system));
  return folders.toSpliced(place < 0 ? folders.length : place, 0, dirname(shell)).join(delimiter);
}

/** The start of a value that Git's sh would take for a path of its own, as in `/api`, `-I/api` and `--base=/api`. */
const PATH_LIKE = /^(?:\/[^/;]*|-\w\/|[^\s;]*?[=:,@]\/(?!\/))/;

/** What `mktemp` and `pwd` print there. A Windows program can open such a path only once it is rewritten. */
const SHELL_PATH = /(?:^|=)\/(?:tmp|dev|[a-z])\//;

/**
 * Git's sh rewrites `/api` to `C:/Program Files/Git/api` for a Windows program. This exempts the values, by how they
 * start. Turning it off altogether would break scripts such as `npm`, which pass on their own path.
 */
function exemptions(values: readonly string[], env: Variables): Record<string, string> {
  const starts = new Set(values.flatMap((value) => SHELL_PATH.test(value) ? [] : PATH_LIKE.exec(value) ?? []));
  if (starts.size === 0) return {};
  const list = [env.MSYS2_ARG_CONV_EXCL, ...starts].filter(Boolean).join(";");
  return { MSYS2_ARG_CONV_EXCL: list.length > LONGEST_VARIABLE ? "*" : list };
}

/** Windows takes `path` and `PATH` for one variable. The first spelling is inherited, and the shell sets the others. */
function byCase(env: Variables): { inherited: Record<string, string>; exports: string } {
  const inherited = new Map<string, [string, string]>();
  let exports = "";
  for (const [name, value] of Object.entries(env)) {
    if (value === undefined) continue;
    if (!inherited.has(name.toUpperCase())) inherited.set(name.toUpperCase(), [name, value]);
    else if (/^(?!\d)\w+$/.test(name)) exports += `export ${name}=${quoted(value)};`;
  }
  return { inherited: Object.fromEntries(inherited.values()), exports };
}

/** Starts `shell` so that it acts as with `-c script sh ...values`, although neither is on its command line. */
export function windowsCall(shell: string, script: string, values: readonly string[], env: Variables): ShellCall {
  const { PATH: _upper, Path: _usual, ...others } = env;
  const { inherited, exports } = byCase({ PATH: pathWithTools(shell, env), ...others, ...exemptions(values, env) });
  const setUp = inPieces("TDRUN_SH_VALUES", `${exports}set -- ${values.map(quoted).join(" ")}`);
  // The shell must stay, since what it has started is found by its id.
  const text = inPieces("TDRUN_SH_SCRIPT", script === RUN_VALUES ? `(${script})` : script);
  const carriers = { ...setUp, ...text, [RETURN]: "\r." };
  const joined = (pieces: object) => Object.keys(pieces).map((name) => `$${name}`).join("");
  // It is expanded without quotes, which the command line must do without, so it may hold no pattern.
  const start = `eval "${joined(setUp)}";eval "unset ${START} ${Object.keys(carriers).join(" ")};${joined(text)}"`;
  return { words: [shell, "-c", `eval $${START}`, "sh"], env: { ...inherited, ...carriers, [START]: start } };
}
