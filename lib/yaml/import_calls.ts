import { basename } from "node:path";
import { isPlainObject } from "../base/objects.ts";
import { isUsageError } from "../base/usage_error.ts";
import { type Definition, fingerprint } from "../engine/define/definition.ts";
import { builtInName, type Callees } from "./callees.ts";
import { factories, ResultOf, type WrittenTask } from "./written_tasks.ts";

/** The arguments of an operation. If it imports a module, that counts from the pipeline file. */
export function withModuleUrl(definition: Definition, args: readonly unknown[], callees: Callees): readonly unknown[] {
  if (!["import", "import_and_call"].includes(builtInName(definition) ?? "")) return args;
  const [first, ...rest] = args;
  if (typeof first === "string") return [callees.urlOf(first), ...rest];
  return isPlainObject(first) && typeof first.module === "string"
    ? [{ ...first, module: callees.urlOf(first.module) }, ...rest]
    : args;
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
