import { statSync } from "node:fs";
import { parseArgs } from "node:util";
import { UsageError } from "../base/usage_error.ts";
import { closest, printable, quote } from "../base/wording.ts";
import { type Flag, type FlagName, flagNamed, FLAGS, type FlagValues, setFlag } from "./flags.ts";
import { namesFile } from "./target.ts";

/** A command line, taken apart. */
export interface CommandLine {
  /** As they were typed, without a subcommand. */
  readonly args: readonly string[];
  /** The first word that is no flag: `FILE` or `FILE::TASK`, unless the default file has yet to be put before it. */
  readonly target: string | undefined;
  /** The other words, which name tasks. */
  readonly words: readonly string[];
  /** What follows `--`. */
  readonly taskArgs: readonly string[];
  readonly flags: FlagValues;
  /** From `--result-NAME=VALUE`. */
  readonly results: Map<string, string>;
  /** The checked values of a subcommand's own flags. */
  readonly own: Record<string, unknown>;
  readonly warnings: string[];
}

/** The subcommand by which `tdrun ui` starts each run. */
export const UI_CHILD = "--tdrun-ui-child";

/** The same for each round of `--watch`. */
export const WATCH_ROUND = "--tdrun-watch-round";

/** The subcommand that a shell calls at each Tab. */
export const COMPLETE = "--tdrun-complete";

/** Keys that are promised never to become flags. */
const ALWAYS_STATE = new Set(["env", "region", "input"]);

const NAMES = Object.keys(FLAGS);

/** A key that is close to a newer flag is in use already, and no slip of the pen. */
const OLDER_NAMES = NAMES.filter((name) => !flagNamed(name)!.wasStateKey);

function unknownFlag(name: string, written: string): UsageError {
  const match = closest(name, [...NAMES, "no-skip-deps"]);
  const way = written.startsWith("--") ? `To give it a value, write ${printable(written)}=VALUE` : "See tdrun --help";
  return new UsageError(`Unknown flag ${printable(written)}. ${match ? `Did you mean --${match}?` : way}`);
}

function takeUnknown(line: CommandLine, name: string, value: string): void {
  if (name.startsWith("result-")) return void line.results.set(name.slice("result-".length), value);
  setFlag(line.flags, "set", [[name, value]], "A key of the state");
  const match = ALWAYS_STATE.has(name) ? undefined : closest(name, OLDER_NAMES, name.length > 7 ? 2 : 1);
  if (match) {
    line.warnings.push(
      `--${printable(name)} is not a flag, so it sets the key ${quote(name)} of the state. Did you mean --${match}? ` +
        `If not, --set ${printable(name)}=VALUE does the same without this warning`,
    );
  }
}

function takeAsKeyAndFlag(line: CommandLine, name: string, value: string): void {
  setFlag(line.flags, "set", [[name, value]], "A key of the state");
  if (flagNamed(name)!.implied !== undefined) return;
  try {
    if (flagNamed(name)!.value === "FILE" && !statSync(value, { throwIfNoEntry: false })?.isFile()) {
      throw new UsageError(`There is no file ${quote(value)}`);
    }
    setFlag(line.flags, name, value, `--${name}`);
  } catch (error) {
    line.warnings.push(
      `${(error as Error).message}. So it only sets the key ${quote(name)} of the state, as --set ${name}=VALUE does ` +
        "without this warning",
    );
  }
}

function tokensOf(args: readonly string[], own: Record<string, Flag<unknown>> = {}) {
  const options = Object.fromEntries(
    Object.entries<Flag<unknown>>({ ...FLAGS, ...own }).map(([name, { implied, short }]) => [
      name,
      { type: implied === undefined ? "string" as const : "boolean" as const, ...short && { short } },
    ]),
  );
  return parseArgs({ args: [...args], options, strict: false, allowPositionals: true, tokens: true }).tokens;
}

/** The arguments of a command line, with each path that it gives a flag as `change` makes it. */
export function withPaths({ args, flags }: CommandLine, change: (path: string) => string): string[] {
  const changed = [...args];
  for (
    const { name, rawName, value, index, inlineValue } of tokensOf(args).filter((token) => token.kind === "option")
  ) {
    // One that did not suit its flag is only a key of the state.
    if (!flagNamed(name)?.isPath || ![flags[name as FlagName]].flat().includes(value)) continue;
    if (inlineValue) changed[index] = `${rawName}=${change(value!)}`;
    else changed[index + 1] = change(value!);
  }
  return changed;
}

/**
 * Reads the arguments of `tdrun`, or of a subcommand that has `own` flags, which take a value.
 *
 * @throws {UsageError} for an unknown flag or a bad value.
 */
export function parseCommandLine(args: string[], own: Record<string, Flag<unknown>> = {}): CommandLine {
  const tokens = tokensOf(args, own);
  const end = tokens.find(({ kind }) => kind === "option-terminator")?.index ?? args.length;
  const positionals = tokens.filter((token) => token.kind === "positional");
  // The file may also follow `--`, as one must whose name starts with a dash.
  const isWord = ({ index, value }: typeof positionals[number], place: number) =>
    index < end || (place === 0 && positionals.length === 1 && namesFile(value));
  const [target, ...words] = positionals.filter(isWord).map(({ value }) => value);
  const taskArgs = positionals.slice(target === undefined ? 0 : 1 + words.length).map(({ value }) => value);
  const line: CommandLine = { args, target, words, taskArgs, flags: {}, results: new Map(), own: {}, warnings: [] };

  for (const { name, rawName, value, inlineValue } of tokens.filter((token) => token.kind === "option")) {
    const flag = flagNamed(name);
    const opposite = name.startsWith("no-") && value === undefined ? flagNamed(name.slice(3)) : undefined;
    const negated = opposite?.negatable ?? opposite?.implied !== undefined;
    if (Object.hasOwn(own, name)) line.own[name] = own[name].check(value, rawName);
    else if (negated) setFlag(line.flags, name.slice(3), false, rawName);
    else if (!flag && value === undefined) throw unknownFlag(name, rawName);
    else if (!flag) takeUnknown(line, name, value!);
    else if (flag.wasStateKey && inlineValue) takeAsKeyAndFlag(line, name, value!);
    else if (flag.implied === undefined && (value === undefined || (!inlineValue && value.startsWith("--")))) {
      throw new UsageError(`${rawName} needs a value: ${rawName} ${flag.value}`);
    } else setFlag(line.flags, name, value ?? flag.implied, rawName);
  }
  return line;
}
