import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { checkString } from "../../base/checks.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject } from "../../base/objects.ts";
import { didYouMean, quote } from "../../base/wording.ts";
import type { Definition } from "../../engine/define/definition.ts";
import type { Callees } from "../callees.ts";
import { valueWithNames } from "../task_list/task_list.ts";
import { besideItsFile } from "./includes.ts";
import { type ClimateTasks, type Place, Term } from "./terms.ts";

/** The function that a stage names. `module.name`, as Python writes it, means a module beside the file. */
export function findFunction(at: SourcePosition, callees: Callees): Promise<Definition> {
  const name = at.check(checkString, '"function"');
  const [, path, member] = /^([\w.]+)\.(\w+)$/.exec(name) ?? [];
  const candidates = path
    ? ["ts", "js", "mts", "mjs"].map((extension) =>
      besideItsFile(`./${path.replaceAll(".", "/")}.${extension}`, at, callees)
    )
    : [];
  const module = candidates.find((candidate) => existsSync(fileURLToPath(callees.urlOf(candidate))));
  return callees.find(module ? `${module}#${member}` : besideItsFile(name, at, callees), at);
}

/** The `args` and `kwargs` of a call, in which a string is whatever `resolve` makes of it. */
export function argumentsOf(
  fields: ReadonlyMap<string, SourcePosition>,
  resolve: (name: string) => unknown,
): [unknown[], unknown[]] {
  const kwargs = fields.get("kwargs");
  const keywords = kwargs && kwargs.entries('"kwargs"').size > 0 ? [valueWithNames(kwargs, resolve)] : [];
  return [fields.get("args")?.items('"args"').map((at) => valueWithNames(at, resolve)) ?? [], keywords];
}

/** What a variable's `dag` needs from its stage. */
export interface DagSetup {
  readonly tasks: ClimateTasks;
  readonly callees: Callees;
  readonly place: Place;
  /** The arrays that its arguments may name, beside its own steps. */
  readonly known: ReadonlyMap<string, Term>;
}

/**
 * Applies a variable's `dag` to `input`: a list of calls, each on the last one's result, or named calls with an
 * `output`.
 */
export async function applyDag(
  input: Term,
  at: SourcePosition,
  { tasks, callees, place, known }: DagSetup,
): Promise<Term> {
  const outer = isPlainObject(at.value) ? at.fields('"dag"', ["dag", "output"]) : new Map([["dag", at]]);
  if (!outer.has("dag")) throw at.error('"dag" is a list of calls, or has that under a "dag" of its own');
  const named = new Map<string, Term>();
  let last = input;
  for (const position of outer.get("dag")!.items('"dag"')) {
    const fields = position.fields("A call", ["name", "function", "args", "kwargs"]);
    const callee = fields.get("function");
    if (!callee) throw position.error('A call needs a "function"');
    const name = fields.get("name")?.check(checkString, '"name"');
    // Keywords are left as they are: `rename` has the names of variables there.
    const [args] = argumentsOf(fields, (text) => named.get(text) ?? known.get(text));
    const [, keywords] = argumentsOf(fields, (text) => named.get(text));
    const isMethod = /^((xr|xarray)\.self)?\./.test(callee.value as string) && !/^\.\.?\//.test(callee.value as string);
    const hasArray = args.flat().some((value) => value instanceof Term);
    if (
      isMethod && name !== undefined && typeof args[0] === "string" &&
      didYouMean(args[0], [...named.keys(), ...known.keys()])
    ) {
      throw fields.get("args")!.items("")[0].error(
        `There is no result named ${quote(args[0])}${didYouMean(args[0], [...named.keys(), ...known.keys()])}`,
      );
    }
    const takesLast = name === undefined ? isMethod || !hasArray : isMethod && !(args[0] instanceof Term);
    const own = { name: `${place.name}/${name ?? (callee.value as string).replace(/.*[#.]/, "")}`, at: position };
    last = tasks.call(
      await findFunction(callee, callees),
      [...takesLast ? [last] : [], ...args, ...keywords],
      input.origin,
      own,
    );
    if (name !== undefined) named.set(name, last = tasks.settle(last, own));
  }
  const output = outer.get("output");
  const name = output?.check(checkString, '"output"');
  if (name !== undefined && !named.has(name)) {
    throw output!.error(`There is no call named ${quote(name)}${didYouMean(name, named.keys())}`);
  }
  return name === undefined ? last : named.get(name)!;
}
