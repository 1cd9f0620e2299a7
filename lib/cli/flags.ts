import { badValue, type Check, checkBoolean, checkCount, checkWords, numberFrom } from "../base/checks.ts";
import { checkGraphFormat } from "../display/console/graph_formats.ts";
import { checkHighlights, type HighlightRule } from "../display/console/highlight.ts";
import { checkLogMode } from "../display/console/log_mode.ts";
import { checkNotify } from "../display/notify/options.ts";
import { checkRedis } from "../engine/execute/queue/redis_url.ts";
import { checkPlacement, checkRetry, checkTimeout } from "../engine/graph/task_options.ts";

/** One flag. Its `check` takes the text of the command line as well as a value of the config file. */
export interface Flag<T> {
  /** The placeholder of its value in the help. A flag without one is a switch, and has a `--no-` form. */
  readonly value?: string;
  /** What the flag means when it is given without `=VALUE`. */
  readonly implied?: unknown;
  /** Whether it may be given again, each time adding to a list. */
  readonly repeats?: boolean;
  /** Whether it is a path, which in a config file counts from that file's folder. */
  readonly isPath?: boolean;
  /** Whether it has a `--no-` form although it takes a value. */
  readonly negatable?: boolean;
  /** Whether programs passed `--name=VALUE` as a key of the state before it was a flag. So it still sets that key, and for a switch only that. */
  readonly wasStateKey?: boolean;
  readonly short?: string;
  readonly help: string;
  readonly check: Check<T>;
}

const WORDS = new Map([["true", true], ["yes", true], ["on", true], ["false", false], ["no", false], ["off", false]]);

function toggle(help: string, short?: string): Flag<boolean> {
  const check: Check<boolean> = (value, label) => checkBoolean(WORDS.get(String(value).toLowerCase()) ?? value, label);
  return { implied: true, help, check, ...short && { short } };
}

/** A switch whose name programs have used as a key of the state. */
function newToggle(help: string): Flag<boolean> {
  return { ...toggle(help), wasStateKey: true };
}

const checkText: Check<string> = (value, label) => {
  if ((typeof value === "string" && value !== "") || typeof value === "number") return String(value);
  throw badValue(label, "some text", value);
};

const checkTexts: Check<string[]> = (value, label) => [value].flat().map((item) => checkText(item, label));

function reportFile(help: string): Flag<string> {
  return { value: "FILE", isPath: true, help, check: checkText };
}

function toNumber(value: unknown): unknown {
  return typeof value === "string" && /^\s*-?\d+(\.\d+)?\s*$/.test(value) ? Number(value) : value;
}

const count: Check<number> = (value, label) => checkCount(toNumber(value), label);

function tags(help: string): Flag<readonly string[]> {
  const check: Check<readonly string[]> = (value, label) => {
    const words = checkWords(checkTexts(value, label), label);
    if (words.length === 0 && !Array.isArray(value)) throw badValue(label, "one or more tags", value);
    return words;
  };
  return { value: "A,B", repeats: true, help, check };
}

/** Accepts `"KEY=VALUE"`, a mapping, or a list of those. `split` finds the `=` that divides the text. */
function pairs(value: unknown, label: string, form: string, split: (text: string) => number): [string, unknown][] {
  return [value].flat().flatMap((item): [string, unknown][] => {
    if (Array.isArray(item) && item.length === 2) return [[checkText(item[0], label), item[1]]];
    if (typeof item === "object" && item !== null && !Array.isArray(item)) return Object.entries(item);
    const at = typeof item === "string" ? split(item) : -1;
    if (at < 1) throw badValue(label, `of the form ${form}`, item);
    return [[(item as string).slice(0, at), (item as string).slice(at + 1)]];
  });
}

const highlights: Check<HighlightRule[]> = (value, label) => {
  const rules = [value].flat().map((rule) => {
    const { pattern, style } = Object(rule);
    return pattern !== undefined && style !== undefined ? [pattern, style] : rule;
  });
  return checkHighlights(pairs(rules, label, "REGEX=STYLE", (text) => text.lastIndexOf("=")), label);
};

const assignments: Check<[string, unknown][]> = (value, label) =>
  pairs(value, label, "KEY=VALUE", (text) => text.indexOf("="));

const resources: Check<[string, number][]> = (value, label) =>
  pairs(value, label, "NAME=N", (text) => text.lastIndexOf("=")).map(([name, limit]) => [name, count(limit, label)]);

/** Every flag. */
export const FLAGS = {
  "workers": { value: "N", help: "run N tasks at a time (default: the cores, at least 4)", check: count },
  "on": {
    value: "PLACE",
    help: "where tasks run that do not say: worker, main, process, async",
    check: checkPlacement,
  },
  "concurrency": { value: "N", wasStateKey: true, help: "run N async tasks at a time (default: 100)", check: count },
  "target": { value: "TASK", repeats: true, help: "run TASK with its ancestors; repeatable", check: checkTexts },
  "tags": tags("run the tasks that have all of these tags"),
  "any-tags": tags("run the tasks that have one of these tags"),
  "skip-tags": tags("leave out the tasks that have one of these tags"),
  "with-ancestors": newToggle("let those tags take the ancestors of their tasks along"),
  "skip-deps": toggle("skip the dependents of a failure (default; --no-skip-deps runs them)"),
  "fail-fast": toggle("stop at the first failure"),
  "timeout": { value: "TIME", help: "the timeout of tasks that have none, such as 30s", check: checkTimeout },
  "retry": {
    value: "N",
    help: "extra tries for tasks that do not say",
    check: (value: unknown, label: string) => checkRetry(toNumber(value), label),
  },
  "resource": {
    value: "NAME=N",
    repeats: true,
    help: "let N tasks hold a resource at a time; repeatable",
    check: resources,
  },
  "watch": newToggle("run again what a change to the code or to inputs touches"),
  "resume": toggle("run only what did not pass last time"),
  "force": toggle("run cached tasks although nothing has changed"),
  "record": toggle("record the run for --resume (default; --no-record does not)"),
  "dir": {
    value: "FOLDER",
    isPath: true,
    help: "where the record and the cache are (default: .tdrun)",
    check: checkText,
  },
  "cache-size": {
    value: "MIB",
    help: "how large the cache may grow (default: 1024)",
    check: (value: unknown, label: string) => numberFrom(0)(toNumber(value), label),
  },
  "redis": {
    value: "URL",
    negatable: true,
    help: "run tasks on tdrun worker processes (default: $TDRUN_REDIS_URL)",
    check: checkRedis,
  },
  "html": reportFile("write the run as a web page"),
  "junit": reportFile("write the run as JUnit XML"),
  "trace": reportFile("write the run in Chrome's trace format, for Perfetto"),
  "set": {
    value: "KEY=VALUE",
    repeats: true,
    help: "put a string in the state; same as --KEY=VALUE",
    check: assignments,
  },
  "state-file": { value: "FILE", isPath: true, help: "read the initial state from JSON or YAML", check: checkText },
  "env-file": {
    value: "FILE",
    repeats: true,
    isPath: true,
    wasStateKey: true,
    help: "read variables for tasks and commands; repeatable",
    check: checkTexts,
  },
  "secret": {
    value: "NAME",
    repeats: true,
    wasStateKey: true,
    help: "mask this variable or key of the state in all output; repeatable",
    check: checkTexts,
  },
  "list": newToggle("print the tasks and run nothing"),
  "dry-run": newToggle("say what would run and why, and run nothing"),
  "graph": {
    value: "FORMAT",
    implied: "text",
    help: "print the graph and run nothing: text, tree, mermaid, dot, json, svg, html",
    check: Object.assign(
      (value: unknown, label: string) =>
        value === false ? undefined : checkGraphFormat(value === true ? "text" : value, label),
      { choices: checkGraphFormat.choices },
    ),
  },
  "json": toggle("print the summary as JSON, and nothing else, on standard output"),
  "logs": {
    value: "MODE",
    wasStateKey: true,
    help: "how to show the output of tasks: live (default), grouped, errors, none",
    check: checkLogMode,
  },
  "progress": toggle("show a progress bar, with the time left"),
  "viewer": toggle("show what each worker is doing"),
  "tui": toggle("show the tasks beside their output, on the whole screen"),
  "tui-title": { value: "TEXT", help: "the title of that screen (default: the file)", check: checkText },
  "exit-on-success": toggle("leave that screen without a key if the run is ok"),
  "log": toggle("append to a log file for each worker, in the working folder"),
  "task-logs": {
    value: "DIR",
    isPath: true,
    wasStateKey: true,
    help: "append to a log file for each task, in DIR",
    check: checkText,
  },
  "verbose": toggle("show debug lines and the final state"),
  "highlight": { value: "REGEX=STYLE", repeats: true, help: "colour what matches; repeatable", check: highlights },
  "notify": {
    implied: true,
    help: "notify the desktop at the end (--no-notify: no mail or webhook either)",
    check: (value: unknown, label: string) => checkNotify(WORDS.get(String(value).toLowerCase()) ?? value, label),
  },
  "config": {
    value: "FILE",
    isPath: true,
    help: "read defaults for these flags (default: tdrun.yaml)",
    check: checkText,
  },
  "help": toggle("print this help", "h"),
  "version": toggle("print the version", "V"),
} satisfies Record<string, Flag<unknown>>;

/** The flags that only `tdrun ui` has. Elsewhere these names are free for the state. */
export const UI_FLAGS = {
  port: {
    value: "N",
    help: "with ui: the port on 127.0.0.1 (default: a free one)",
    check(value: unknown, label: string): number {
      if (/^\d+$/.test(String(value)) && Number(value) < 2 ** 16) return Number(value);
      throw badValue(label, "a number from 0 to 65535", value);
    },
  },
} satisfies Record<string, Flag<unknown>>;

/** The flags that only `tdrun worker` has. */
export const WORKER_FLAGS = {
  name: {
    value: "NAME",
    help: "with worker: what runs call it (default: its host and process id)",
    check(value: unknown, label: string): string {
      if (typeof value === "string" && /^\w[\w.-]*$/.test(value)) return value;
      throw badValue(label, "made of letters, digits, dots and dashes", value);
    },
  },
} satisfies Record<string, Flag<unknown>>;

/** The name of a flag, without its dashes. */
export type FlagName = keyof typeof FLAGS;

/** The flags that choose among the tasks. */
export const FILTERS: readonly FlagName[] = ["target", "tags", "any-tags", "skip-tags"];

/** The checked value of each flag that was given. */
export type FlagValues = { -readonly [Name in FlagName]?: ReturnType<(typeof FLAGS)[Name]["check"]> };

/** The flag called `name`, if there is one. */
export function flagNamed(name: string): Flag<unknown> | undefined {
  return Object.hasOwn(FLAGS, name) ? FLAGS[name as FlagName] : undefined;
}

/** Checks `value` and stores it as the flag `name`, which must exist. */
export function setFlag(values: FlagValues, name: string, value: unknown, label: string): void {
  const { check, repeats } = flagNamed(name)!;
  const slots = values as Record<string, unknown>;
  const checked = check(value, label);
  slots[name] = repeats ? [...slots[name] as unknown[] ?? [], ...checked as unknown[]] : checked;
}
