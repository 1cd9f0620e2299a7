import { Buffer } from "node:buffer";
import process from "node:process";
import { badValue } from "../../base/checks.ts";
import { WINDOWS } from "../../base/runtime/processes/process_tree.ts";
import { RUN_VALUES } from "../../base/runtime/processes/windows_call.ts";
import { UsageError } from "../../base/usage_error.ts";
import { quote } from "../../base/wording.ts";
import { toJson } from "../../display/console/json.ts";
import { context, currentScope } from "../../engine/execute/scope.ts";
import { shortCommand } from "../../engine/execute/shell/script.ts";
import { checkReady, isHttpUrl } from "../../engine/execute/shell/service_declaration.ts";
import type { ServiceLaunch } from "../../engine/execute/shell/service_process.ts";
import type { Ready } from "../../engine/execute/shell/readiness.ts";
import { runScript, type ShellResult } from "../../engine/execute/shell/sh.ts";

/** The name of the body behind the key `run`. It is no operation. */
export const RUN = "(run)";

/** Linux takes no longer variable or argument. */
const MOST_BYTES = 128 * 1024 - 256;

function textOf(value: unknown): string {
  return value === null || value === undefined ? "" : typeof value === "object" ? toJson(value, 0) : String(value);
}

const fits = (text: string) => !text.includes("\0") && Buffer.byteLength(text) <= MOST_BYTES;

/**
 * Variables that are often unset, and decide which code a shell, the loader or a common tool runs, or where it
 * connects.
 */
const STEERING = new RegExp(
  `^(${
    [
      "PATH|HOME|IFS|ENV|BASH_ENV|CDPATH|SHELL|SHELLOPTS|BASHOPTS|GLOBIGNORE|PS4|ZDOTDIR|TMPDIR|XDG_CONFIG_HOME",
      "(LD|DYLD|GIT_CONFIG|npm_config|NPM_CONFIG)_\\w+|GCONV_PATH|GLIBC_TUNABLES",
      "NODE_(OPTIONS|PATH|EXTRA_CA_CERTS|TLS_REJECT_UNAUTHORIZED)|BUN_OPTIONS|PYTHON(PATH|HOME|STARTUP)",
      "PERL5?(LIB|OPT)|RUBY(LIB|OPT)|CLASSPATH|JAVA_TOOL_OPTIONS|_JAVA_OPTIONS|MAKEFLAGS|MAKEFILES|GOFLAGS|TAR_OPTIONS",
      "GIT_(DIR|WORK_TREE|EXEC_PATH|SSH|SSH_COMMAND|ASKPASS|EXTERNAL_DIFF)|SSH_ASKPASS|SSL_CERT_(FILE|DIR)",
      "(HTTPS?|ALL)_PROXY|(https?|all)_proxy",
    ].join("|")
  })$`,
);

/** A key of the state may come from a file of data or from another task, and its author may not think of variables. */
function warnIfSteering(key: string, name: string, text: string): void {
  // Windows also answers to `path`, which a command gets beside its PATH.
  const isSet = Object.hasOwn(process.env, name) && (!WINDOWS || Object.keys(process.env).includes(name));
  const inherited = isSet ? process.env[name] : undefined;
  if (inherited === text || (inherited === undefined && !STEERING.test(name))) return;
  currentScope()?.warn(
    `The state key ${quote(key)} ${inherited === undefined ? "sets" : "replaces"} the variable ${name} of commands, ` +
      `which can change what they run. Rename the key or, if that is meant, set ${name} in tdrun's environment or ` +
      'under the "kwargs" of a task',
  );
}

/** What only some commands have. */
export interface CommandOptions {
  /** The program that takes the command after `-c`, with its flags. */
  readonly shell?: readonly string[];
  readonly ready?: unknown;
  /** Set for an interactive command whose result the file uses. */
  readonly isRead?: boolean;
}

/** The arguments of a task that runs a command: its options, if it has any, and then what the command line gives it. */
type CommandArguments = [
  command: string,
  args: readonly unknown[],
  kwargs: object,
  ...more: (CommandOptions | string)[],
];

/** Whether a command takes its parameters itself, as `$1` or `$@`. In single quotes those are another program's. */
function readsParameters(command: string): boolean {
  return /\$\{?[1-9@*]/.test(
    command.replace(/"(?:\\[^]|[^"\\])*"|\\[^]|'[^']*'/g, (part) => part[0] === '"' ? part : ""),
  );
}

/** A command with `"$@"` at its end, where that is all its parameters but the first `skipped`. */
function withParameters(command: string, skipped: number): string {
  const text = command.replace(/(\n[ \t]*#.*|\s)+$/, "");
  const lastLine = text.slice(text.lastIndexOf("\n") + 1).replace(/"[^"]*"|'[^']*'/g, "");
  const isClosed = /(^|\s)#|[;&|]$|(^|;)\s*(done|fi|esac|\}|\))$/.test(lastLine);
  if (isClosed || /<<-?\s*['"\w]/.test(text)) {
    throw new Error('The arguments after -- cannot be put at the end of this command. Write "$@" where they belong');
  }
  return `${skipped > 0 ? `shift ${skipped}; ` : ""}${text} "$@"`;
}

/**
 * How to start a command of a pipeline file. `args` are its `$1` and so on, and the state and `kwargs` its variables. No
 * value ever becomes part of the command's text.
 */
export function launchOf(
  ...[command, own, kwargs, ...more]: CommandArguments
): ServiceLaunch & { env: Record<string, string> } {
  const { shell, ready } = more.find((item) => typeof item !== "string") ?? {};
  const args = [...own, ...more.filter((item) => typeof item === "string")];
  const refuse = (label: string) =>
    new Error(`${label} is too long for a command, or holds a zero byte. Pass it in a file`);
  const values = args.map(textOf);
  if (!values.every(fits)) throw refuse(`Argument ${values.findIndex((text) => !fits(text)) + 1}`);
  const variables = new Map<string, string>();
  /** The key that each variable comes from. */
  const keys = new Map<string, string>();
  for (const [key, value] of [...Object.entries(context().state), ...Object.entries(kwargs)]) {
    const [name, text] = [key.replace(/\W/g, "_"), textOf(value)];
    if (fits(text)) variables.set(name, text), keys.set(name, key);
    // A large key of the state may be meant for other tasks.
    else if (Object.hasOwn(kwargs, key) || new RegExp(`\\$(\\{#?)?${name}\\b`).test(command)) throw refuse(quote(key));
  }
  variables.delete("");
  for (const [name, text] of variables) {
    if (!Object.hasOwn(kwargs, keys.get(name)!)) warnIfSteering(keys.get(name)!, name, text);
  }
  const text = args.length > own.length && !readsParameters(command) ? withParameters(command, own.length) : command;
  const call = shell
    ? { script: RUN_VALUES, values: [...shell, "-c", text, shell[0], ...values] }
    : { script: text, values };
  return {
    script: { ...call, display: shortCommand(text) },
    env: Object.fromEntries(variables),
    ready: ready === undefined ? undefined : readyOf(ready, '"ready"'),
  };
}

/** What `ready` means in a file, which has only text for a port and for a regular expression. */
export function readyOf(value: unknown, label: string): Ready {
  if (typeof value !== "string" || value === "" || isHttpUrl(value)) return checkReady(value, label);
  if (/^\d+$/.test(value)) return checkReady(Number(value), label);
  if (/^(localhost|[\d.]+|\[[\da-f:]+\])?:\d+(\/\S*)?$/.test(value)) {
    throw badValue(label, "a whole URL, the number of a port, or /between slashes/ if it is text of the output", value);
  }
  const [, source = value, flags] = /^\/(.+)\/([imsu]*)$/s.exec(value) ?? [];
  try {
    return new RegExp(source, flags);
  } catch (error) {
    throw new UsageError(`${label} is no regular expression: ${(error as Error).message}`);
  }
}

/** Runs a command of a pipeline file, and returns its output without the last line breaks, unless the terminal got that. */
export async function runCommand(...args: CommandArguments): Promise<string | undefined> {
  const { script, env } = launchOf(...args);
  const isRead = typeof args[3] === "object" && args[3].isRead;
  const { stdout }: Partial<ShellResult> = { ...await runScript(script, { env, isRead }) };
  if (stdout === undefined) return undefined;
  let end = stdout.length;
  while (stdout[end - 1] === "\n") end -= WINDOWS && stdout[end - 2] === "\r" ? 2 : 1;
  return stdout.slice(0, end);
}
