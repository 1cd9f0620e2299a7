import { statSync } from "node:fs";
import { parseArgs } from "node:util";
import { UsageError } from "../base/usage_error.ts";
import { closest, printable, quote } from "../base/wording.ts";
import { type Flag, flagNamed, FLAGS, type FlagValues, setFlag } from "./flags.ts";

/** A command line, taken apart. */
export interface CommandLine {
  /** As they were typed, without a subcommand. */
  readonly args: readonly string[];
  /** `FILE` or `FILE::TASK`. */
  readonly target: string | undefined;
  readonly flags: FlagValues;
  /** From `--result-NAME=VALUE`. */
  readonly results: Map<string, string>;
  /** The checked values of a subcommand's own flags. */
  readonly own: Record<string, unknown>;
  readonly warnings: string[];
}

/** The subcommand by which `tdrun ui` starts each run. */
export const UI_CHILD = "--tdrun-ui-child";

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
    if (flagNamed(name)!.isPath && !statSync(value, { throwIfNoEntry: false })?.isFile()) {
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

/**
 * Reads the arguments of `tdrun`, or of a subcommand that has `own` flags, which take a value.
 *
 * @throws {UsageError} for an unknown flag or a bad value.
 */
export function parseCommandLine(args: string[], own: Record<string, Flag<unknown>> = {}): CommandLine {
  const options = Object.fromEntries(
    Object.entries<Flag<unknown>>({ ...FLAGS, ...own }).map(([name, { implied, short }]) => [
      name,
      { type: implied === undefined ? "string" as const : "boolean" as const, ...short && { short } },
    ]),
  );
  const { tokens } = parseArgs({ args, options, strict: false, allowPositionals: true, tokens: true });
  const [target, extra] = tokens.filter((token) => token.kind === "positional").map(({ value }) => value);
  const line: CommandLine = { args, target, flags: {}, results: new Map(), own: {}, warnings: [] };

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
  if (extra !== undefined) {
    const hint = args.includes("--graph")
      ? "A format is written --graph=FORMAT"
      : "One task is run with FILE::TASK or --target TASK";
    throw new UsageError(`tdrun takes one file, but got ${quote(target)} and ${quote(extra)}. ${hint}`);
  }
  return line;
}
