import { badValue, checkBoolean, checkString, checkStrings } from "../../base/checks.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject } from "../../base/objects.ts";
import { closest, didYouMean, quote } from "../../base/wording.ts";
import { type Attachments, SERVICE_WITH_TERMINAL, SLOT } from "../../engine/define/declaration.ts";
import {
  ATTACHMENT_KEYS,
  checkSchema,
  DEFAULT_SETTINGS,
  SETTING_KEYS,
  type TaskSettings,
  withOptions,
} from "../../engine/graph/task_options.ts";
import type { Callees } from "../callees.ts";
import { withModuleUrl } from "../import_calls.ts";
import { readyOf, RUN } from "../operations/shell_command.ts";
import { type ReadOptions, ResultOf, takenBy, type WrittenPipeline, type WrittenTask } from "../written_tasks.ts";

/** The top-level keys of a task list. */
export const TASK_LIST_KEYS: readonly string[] = ["dag", "output", "shell"];

/** The keys of one of its tasks. */
export const TASK_KEYS: readonly string[] = [
  ...["name", "function", "run", "args", "kwargs", "after", "each", "service", "ready", "shell"],
  ...ATTACHMENT_KEYS,
  ...SETTING_KEYS,
];

/** The tag that keeps a value from being taken for the name of a task. */
export const LITERAL = "!literal";

/** The tag of a task's name that lets its dependent run although it was skipped. */
export const OPTIONAL = "!optional";

/** By name, in its composed form: an accent may have been typed in one way here and in another there. */
type Indexes = ReadonlyMap<string, number>;

function indexOf(at: SourcePosition, indexes: Indexes, label: string): number {
  const name = at.check(checkString, label).normalize();
  if (!indexes.has(name)) throw at.error(`There is no task named ${quote(name)}${didYouMean(name, indexes.keys())}`);
  return indexes.get(name)!;
}

/** The task that a name, or `!optional NAME`, stands for. */
function taskAt(at: SourcePosition, indexes: Indexes, label: string): ResultOf {
  const isOptional = at.tagged?.tag === OPTIONAL;
  return new ResultOf(indexOf(isOptional ? at.tagged!.content : at, indexes, label), isOptional);
}

/**
 * A value in which a string is what `resolve` makes of it, unless that is nothing. With `indexes`, it may have
 * optional tasks.
 */
export function valueWithNames(at: SourcePosition, resolve: (name: string) => unknown, indexes?: Indexes): unknown {
  const { value, tagged } = at;
  if (tagged?.tag === OPTIONAL && indexes) return taskAt(at, indexes, `What follows ${OPTIONAL}`);
  if (tagged?.tag === OPTIONAL) throw at.error(`${OPTIONAL} belongs to a list of tasks under a top-level "dag"`);
  if (tagged?.tag === LITERAL) return tagged.content.value;
  if (tagged) throw at.error(`${tagged.tag} belongs to "transform". Here a name stands for its result`);
  if (Array.isArray(value)) return at.items("").map((item) => valueWithNames(item, resolve, indexes));
  if (!isPlainObject(value)) return (typeof value === "string" ? resolve(value) : undefined) ?? value;
  return Object.fromEntries([...at.entries("")].map(([key, item]) => [key, valueWithNames(item, resolve, indexes)]));
}

/** Accepts `bash -eo pipefail`, or those words as a list. */
function checkShell(value: unknown, label: string): readonly string[] {
  const words = checkStrings(typeof value === "string" ? value.trim().split(/\s+/) : value, label);
  if (words.length === 0) throw badValue(label, "a program and its flags", value);
  return words.length > 1 && words.at(-1) === "-c" ? words.slice(0, -1) : words;
}

/** YAML takes the commands `true` and `false` for values. */
function commandAt(at: SourcePosition, label: string): string {
  return typeof at.value === "boolean" ? String(at.value) : at.check(checkString, label);
}

/** @throws {UsageError} if the task's other keys do not go with that. */
function isServiceIn(fields: ReadonlyMap<string, SourcePosition>): boolean {
  const isService = fields.get("service")?.check(checkBoolean, '"service"') ?? false;
  const refuse = (key: string, why: string) => {
    if (fields.has(key)) throw fields.get(key)!.error(why);
  };
  if (!isService) refuse("ready", '"ready" is for a service. Add service: true');
  if (isService) refuse("function", 'A service keeps a command alive. Give that under "run"');
  if (isService) refuse("each", "A service cannot be a map. Write a task for each one");
  if (isService && fields.get("interactive")?.check(checkBoolean, '"interactive"')) {
    refuse("interactive", SERVICE_WITH_TERMINAL);
  }
  return isService;
}

async function readTask(
  at: SourcePosition,
  fields: Map<string, SourcePosition>,
  indexes: Indexes,
  callees: Callees,
  onText: (text: string) => void,
  fileShell: SourcePosition | undefined,
): Promise<WrittenTask> {
  const name = fields.get("name")!.value as string;
  const resultOf = (text: string, mayBeMisspelt = true) => {
    const task = indexes.get(text.normalize());
    if (task === undefined && mayBeMisspelt) onText(text);
    return task === undefined || text.normalize() === name.normalize() ? undefined : new ResultOf(task);
  };
  const read = (position: SourcePosition) => valueWithNames(position, resultOf, indexes);
  // A command takes text, and "3.10" is not the same text as "3.1".
  const readIn = (container: SourcePosition, key: string | number, position: SourcePosition) =>
    (fields.has("run") ? at.document.spellingOf(container.value as object, key) : undefined) ?? read(position);
  const itemsOf = (list: SourcePosition, label: string) =>
    list.items(label).map((item, key) => readIn(list, key, item));
  const [list, positional, named] = [fields.get("each"), fields.get("args"), fields.get("kwargs")];
  const each = list &&
    (Array.isArray(list.value) ? itemsOf(list, '"each"') : taskAt(list, indexes, '"each", unless it is a list,'));
  const args = [...each ? [SLOT] : [], ...positional ? itemsOf(positional, '"args"') : []];
  const kwargs = Object.fromEntries(
    [...named?.entries('"kwargs"') ?? []].map(([key, position]) => [key, readIn(named!, key, position)]),
  );

  let settings: TaskSettings = DEFAULT_SETTINGS;
  for (const key of SETTING_KEYS) {
    settings = fields.get(key)?.check((value) => withOptions(settings, { [key]: value }), key) ?? settings;
  }
  // `fallback: null` is a value to fall back on like any other.
  const fallback = at.entries("").get("fallback");
  if (fallback) await callees.loadOperations();
  const attachments: { -readonly [Key in "fallback" | "input" | "output"]?: Attachments[Key] } = fallback
    ? { fallback: { value: read(fallback) } }
    : {};
  for (const key of ["input", "output"] as const) {
    const position = fields.get(key);
    const schema = position && await callees.exported(position.check(checkString, quote(key)), position);
    if (schema) attachments[key] = position.check((_, label) => checkSchema(schema.value, label), quote(key));
  }
  const tasksUnder = (key: string) =>
    fields.get(key)?.oneOrMore().map((position) => taskAt(position, indexes, `Each of ${quote(key)}`));
  const parents = tasksUnder("after");
  const after = parents?.map(({ task }) => task);
  const optional = parents?.filter(({ isOptional }) => isOptional).map(({ task }) => task);
  const shell = (fields.get("shell") ?? fileShell)?.check(checkShell, '"shell"');
  if (fields.has("shell") && !fields.has("run") && !fields.has("teardown")) {
    throw fields.get("shell")!.error('"shell" is for a command. Give one under "run"');
  }
  const ending = fields.get("teardown");
  const teardown = ending &&
    [commandAt(ending, '"teardown"'), [SLOT], fields.has("run") ? kwargs : {}, ...shell ? [{ shell }] : []];
  const task = { name, at, after, optional, each, when: tasksUnder("when"), teardown, settings, attachments };

  const [call, run] = [fields.get("function"), fields.get("run")];
  if (!call === !run) {
    throw at.error(`Task ${quote(name)} needs either "function" or "run"${call ? ", but has both" : ""}`);
  }
  const isService = isServiceIn(fields);
  if (run) {
    const ready = fields.get("ready");
    // What a task gives is checked then.
    const readiness = ready && (resultOf(String(ready.value), false) ?? (ready.check(readyOf, '"ready"'), ready.value));
    const own = [
      commandAt(run, '"run"'),
      args,
      kwargs,
      ...ready || shell ? [{ ...ready && { ready: readiness }, ...shell && { shell } }] : [],
    ];
    return { ...task, isService, recipe: RUN, definition: callees.builtIn(RUN), args: own };
  }
  const recipe = call!.check(checkString, '"function"');
  const definition = await callees.find(recipe, call!);
  return {
    ...task,
    recipe,
    definition,
    args: withModuleUrl(definition, Object.keys(kwargs).length > 0 ? [...args, kwargs] : args, callees),
  };
}

/** Comparing every text with every name would take too long in a generated file, which has no slips of the pen. */
const MOST_COMPARISONS = 100_000;

/** A misspelt name is just text. What gives it away is a task of nearly that name, whose result nothing takes. */
function warnOfMisspeltNames(
  tasks: readonly WrittenTask[],
  outputs: readonly number[],
  texts: ReadonlyMap<string, number>,
  warn: ReadOptions["warn"],
): void {
  const taken = new Set([...outputs, ...takenBy(tasks.map(({ args, each, when }) => [args, each, when]))]);
  const idle = tasks.filter((_, task) => !taken.has(task)).map(({ name }) => name);
  for (const [text, task] of idle.length * texts.size <= MOST_COMPARISONS ? texts : []) {
    const { name, at } = tasks[task];
    const meant = text.length >= 4 && closest(text, idle.filter((other) => other !== name), 1);
    if (!meant) continue;
    warn(
      `${quote(name)} gets ${quote(text)} as text. Did you mean the task ${quote(meant)}? ` +
        `If not, write ${LITERAL} before it\n  at ${at.position}`,
    );
  }
}

/** The operations that hand a number on, or make a text of it. */
const HANDING_ON = ["define", "pass", "list", "tuple", "str", ".format"];

/** `3.10` loses its zero on the way to a command if it is inside a list or a mapping, or a function hands it on. */
function warnOfRespelledNumbers(tasks: readonly WrittenTask[], warn: ReadOptions["warn"]): void {
  const visit = ({ at }: WrittenTask, keys: readonly string[], keepsOwn: boolean) => {
    const inside = (value: unknown, isKept: boolean): void => {
      if (typeof value !== "object" || value === null) return;
      if (!isKept) { for (const [, warning] of at.document.respelledIn(value)) warn(warning); }
      for (const part of Object.values(value)) inside(part, false);
    };
    for (const key of keys) inside(at.entries("").get(key)?.value, keepsOwn);
  };
  const commands = tasks.filter(({ recipe }) => recipe === RUN);
  for (const command of commands) visit(command, ["args", "kwargs", "each"], true);
  for (const task of new Set(takenBy(commands.map(({ args, each }) => [args, each])))) {
    if (HANDING_ON.includes(tasks[task].recipe)) visit(tasks[task], ["args", "kwargs"], false);
  }
}

/** An interactive command writes straight to the terminal, unless the file has a use for its result. */
function withReadPrompts(tasks: WrittenTask[], outputs: readonly number[]): WrittenTask[] {
  if (!tasks.some(({ settings }) => settings?.interactive)) return tasks;
  const uses = tasks.map((
    { args, each, when, teardown, attachments },
  ) => [args, each, when, teardown, attachments?.fallback?.value]);
  const read = new Set([...outputs, ...takenBy(uses)]);
  return tasks.map((task, index) => {
    const isRead = read.has(index) || task.teardown || task.attachments?.output;
    if (!isRead || !task.settings?.interactive || task.recipe !== RUN) return task;
    const [command, args, kwargs, options] = task.args;
    return { ...task, args: [command, args, kwargs, { ...options as object, isRead: true }] };
  });
}

/** Reads a file of the form `dag: [{ name, function, args, kwargs }]`, given its top-level keys. */
export async function readTaskList(
  _root: SourcePosition,
  top: ReadonlyMap<string, SourcePosition>,
  callees: Callees,
  { warn }: ReadOptions,
): Promise<WrittenPipeline> {
  const positions = top.get("dag")!.items('"dag"');
  if (positions.length === 0) throw top.get("dag")!.error('"dag" lists no tasks');
  const fields = positions.map((at) => at.fields("A task", TASK_KEYS));
  const indexes = new Map<string, number>();
  fields.forEach((own, task) => {
    const at = own.get("name");
    if (!at) throw positions[task].error('A task needs a "name"');
    const name = at.check(checkString, "A task's name").normalize();
    if (indexes.has(name)) {
      throw at.error(`Two tasks are named ${quote(name)} (the first is at ${positions[indexes.get(name)!].position})`);
    }
    indexes.set(name, task);
  });

  const tasks: WrittenTask[] = [];
  const texts = new Map<string, number>();
  for (const [task, at] of positions.entries()) {
    tasks.push(await readTask(at, fields[task], indexes, callees, (text) => texts.set(text, task), top.get("shell")));
  }
  const outputs = top.get("output")?.oneOrMore().map((at) => indexOf(at, indexes, 'Each of "output"')) ?? [];
  warnOfMisspeltNames(tasks, outputs, texts, warn);
  warnOfRespelledNumbers(tasks, warn);
  return { tasks: withReadPrompts(tasks, outputs), outputs: outputs.map((task) => tasks[task].name) };
}
