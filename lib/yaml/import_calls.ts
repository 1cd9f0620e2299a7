import { existsSync } from "node:fs";
import { basename, dirname, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { isPlainObject } from "../base/objects.ts";
import { isUsageError } from "../base/usage_error.ts";
import { quote } from "../base/wording.ts";
import { type Definition, fingerprint } from "../engine/define/definition.ts";
import { builtInName, type Callees } from "./callees.ts";
import { factories, graphOf, ResultOf, takenBy, type WrittenTask } from "./written_tasks.ts";

const isImport = (definition: Definition) => ["import", "import_and_call"].includes(builtInName(definition) ?? "");

/** The arguments of an operation. If it imports a module, that counts from the pipeline file. */
export function withModuleUrl(definition: Definition, args: readonly unknown[], callees: Callees): readonly unknown[] {
  if (!isImport(definition)) return args;
  const [first, ...rest] = args;
  if (typeof first === "string") return [callees.urlOf(first), ...rest];
  return isPlainObject(first) && typeof first.module === "string"
    ? [{ ...first, module: callees.urlOf(first.module) }, ...rest]
    : args;
}

/** The tasks whose failure would leave one of `targets` without a result. */
function indispensable(tasks: readonly WrittenTask[], targets: readonly string[] | undefined): WrittenTask[] {
  const names = targets && new Set(targets);
  const needed = new Set([...tasks.keys()].filter((task) => names?.has(tasks[task].name) ?? true));
  return [...graphOf(tasks).order].reverse().flatMap((task) => {
    const { args, after = [], attachments } = tasks[task];
    if (!needed.has(task) || attachments?.fallback) return [];
    for (const parent of [...after, ...takenBy(args)]) needed.add(parent);
    return [tasks[task]];
  }).reverse();
}

/** The operations that take the name of a function in a module. */
const MODULE_OF = new Map([["np.", "numpy"], ["xr.", "xarray"]]);

/** What a task imports, if anything. */
function importOf({ definition, args: [first, second] }: WrittenTask): Record<string, unknown> | undefined {
  const module = MODULE_OF.get(builtInName(definition) ?? "");
  if (module) return { module, name: first };
  if (isImport(definition)) return isPlainObject(first) ? first : { module: first, name: second };
}

/**
 * Refuses the import of a module that is not there, unless a fallback answers for it or nothing needs it.
 *
 * @throws {UsageError} with the position of the import.
 */
export async function checkImports(tasks: readonly WrittenTask[], targets?: readonly string[]): Promise<void> {
  if (!tasks.some(importOf)) return;
  const { importObject } = await import("./operations/python/modules.ts");
  for (const task of indispensable(tasks, targets)) {
    const [{ at }, { module, name }] = [task, importOf(task) ?? {}];
    if (typeof module !== "string") continue;
    if (module.startsWith("file:") && !existsSync(fileURLToPath(module))) {
      const path = relative(dirname(at.document.path), fileURLToPath(module));
      throw at.error(`There is no module ${quote(path)} beside this file`);
    }
    if (/^\w+:/.test(module)) continue;
    try {
      await importObject(module, typeof name === "string" ? name : null);
    } catch (error) {
      throw at.error(
        (error as Error).name === "ImportError"
          ? `There is no module ${quote(module)}. Of Python's, tdrun has builtins, math, operator, numpy and xarray, ` +
            "without their submodules. Install a JavaScript package, or write ./module.ts"
          : `Cannot import ${quote(String(name))} from ${quote(module)}: ${(error as Error).message}`,
      );
    }
  }
}

/** For a call of an import: the module, the name and then the arguments. */
function importCalled({ definition, args }: WrittenTask, tasks: readonly WrittenTask[]): readonly unknown[] {
  if (builtInName(definition) === "import_and_call") return args;
  const source = builtInName(definition) === "call" && args[0] instanceof ResultOf ? tasks[args[0].task] : undefined;
  const isPlain = source && builtInName(source.definition) === "import" && source.args.length === 2 &&
    !source.attachments?.fallback;
  return isPlain ? [...source.args, ...args.slice(1)] : [];
}

/**
 * Makes each call of an imported function a task of that function, so that it runs on a Worker and the cache sees its
 * code.
 */
export async function withDirectCalls(tasks: readonly WrittenTask[], callees: Callees): Promise<WrittenTask[]> {
  const direct = [...tasks];
  const givingCode = factories(tasks);
  for (const [index, task] of tasks.entries()) {
    if (givingCode.has(index)) continue;
    const [module, name, ...args] = importCalled(task, tasks);
    if (typeof module !== "string" || typeof name !== "string" || !module.startsWith("file:")) continue;
    try {
      const definition = await callees.find(`${module}#${name}`, task.at);
      const recipe = `${task.recipe} ${basename(module)}#${name}`;
      if (!/^class\b/.test(fingerprint(definition.body))) direct[index] = { ...task, definition, recipe, args };
    } catch (error) {
      // The task is left to fail when it runs, where a fallback can answer for it.
      if (!isUsageError(error)) throw error;
    }
  }
  return direct;
}
