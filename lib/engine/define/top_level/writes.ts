import type { SourceFunction } from "./function_syntax.ts";
import type { Path } from "./member_access.ts";
import { type Foreign, libraryCallAt, type Program } from "./program.ts";
import { type SourceModule, type Span, type Use, type Variable, within } from "./source_module.ts";

/** A change to a variable that outlives the code that makes it. */
export interface Write {
  readonly variable: Variable | Foreign;
  readonly path: Path;
  /** Where it is made. */
  readonly use: Use;
  /** Where the variable is named, which may be in a call that leads to `use`. */
  readonly named: Use;
}

/** What running some code does. */
export interface Effects {
  readonly writes: Write[];
  /** The uses that it comes to. */
  readonly uses: Set<Use>;
}

/** How many variables a class or a factory is looked for behind, and a changed object passed through. */
const MOST_STEPS = 3;

/** The functions called `name` in the object, the class or the factory that a variable's value comes from. */
function methodsOf(program: Program, variable: Variable, name: string): [SourceModule, SourceFunction][] {
  const steps = new Map([[variable, 0]]);
  for (const [{ module, value: [from, to] = [0, 0] }, step] of steps) {
    const found = module.functions.filter((each) => each.name === name && within(each.start, [from, to]));
    if (found.length > 0) return found.map((each) => [module, each]);
    for (let index = from; index < to && step < MOST_STEPS; index++) {
      if (libraryCallAt(module, index)) index = module.tokens.at(index + 1).pair;
      const use = module.useAt(index);
      const next = use && program.targetOf(use)?.variable;
      if (next?.module && !steps.has(next)) steps.set(next, step + 1);
    }
  }
  return [];
}

/** Whether a variable holds what a package made, whose `set` or `delete` may well act on a server. */
function isFromPackage(program: Program, variable: Variable | Foreign): boolean {
  if (!variable.module) return true;
  let index = variable.value?.[0] ?? -1;
  while (variable.module.tokens.is(index, "new", "await")) index++;
  const use = variable.module.useAt(index);
  return !!use?.declared?.imported && !program.targetOf(use)?.variable.module && !libraryCallAt(variable.module, index);
}

/**
 * Follows the calls of `code`. It passes over `unreached`, the tasks that the code defines, and those that `isTask`
 * picks.
 */
export function effectsOf(
  program: Program,
  code: readonly Span[],
  isTask: (found: Span) => boolean,
  unreached?: Span,
): Effects {
  const uses = new Set<Use>();
  const writes: (Write & { steps: number; isLocal: boolean })[] = [];
  const calls = new Map<SourceFunction, Use[]>();
  /** `receiver` is the use whose method this is. */
  const queue = new Map<string, Span & { receiver?: Use }>();
  const add = (module: SourceModule, range: Span["range"], receiver?: Use) =>
    queue.set(`${range} ${module.url} ${receiver?.at} ${receiver?.module.url}`, { module, range, receiver });
  const note = (named: Use, path: Path, use: Use, steps = 0) => {
    const target = program.targetOf(named);
    if (!target) return;
    const { variable, skipped } = target;
    const isLocal = !!variable.module && !!variable.owner &&
      queue.values().some(({ module, range }) => module === variable.module && within(variable.at, range));
    writes.push({ variable, path: path.slice(skipped), use, named, steps, isLocal });
  };

  for (const { module, range } of code) add(module, range);
  for (const { module, range, receiver } of queue.values()) {
    const { tokens } = module;
    for (let at = range[0]; at < range[1]; at++) {
      if (module === unreached?.module && at === unreached.range[0] && at > range[0]) {
        at = unreached.range[1] - 1;
        continue;
      }
      const inner = at > range[0] || range[1] > tokens.all.length ? module.functionAt(at) : undefined;
      // A function with a name runs when that is used, unless it is among the arguments of a call.
      const isOption = tokens.is(tokens.at(tokens.at(at).parent).parent, "(") &&
        tokens.is(at - 1, "{", ",", ":", "async");
      if (inner && ((inner.name !== undefined && !isOption) || isTask({ module, range: inner.range }))) {
        at = inner.range[1] - 1;
        continue;
      }
      if ((libraryCallAt(module, at) ?? "once") !== "once") at = tokens.at(at + 1).pair;
      const use = module.useAt(at);
      if (!use) continue;
      uses.add(use);
      const target = program.targetOf(use);
      if (!target) {
        if (use.name !== "this") continue;
        // Under any key, since a getter may give it under another.
        if (use.written && receiver) note(receiver, [...receiver.path, "*"], use);
        const holder = module.holderAt(at);
        for (const each of module.functions) {
          const isMember = each.name === (use.method ?? use.path[0]) && tokens.at(each.start).parent === holder;
          if (isMember) add(module, each.range, receiver);
        }
        continue;
      }

      const { variable, skipped } = target;
      const method = skipped > use.path.length ? undefined : use.method;
      const own = variable.module?.functionIn(variable.value);
      const name = method ?? (variable.module && variable.kind === "class" ? "constructor" : variable.name);
      const callees = !variable.module
        ? []
        : own
        ? [[variable.module, own] as const]
        : use.isCalled
        ? methodsOf(program, variable, name)
        : [];
      for (const [home, callee] of callees) {
        if (!use.isCalled && isTask({ module: home, range: callee.range })) continue;
        add(home, callee.range, own || method === undefined ? undefined : use);
        if (use.isCalled) calls.set(callee, [...calls.get(callee) ?? [], use]);
      }
      const isOwnMethod = use.isCalled && (callees.length > 0 || method === undefined ||
        (/^(set|add|append|delete|clear)$/.test(method) && isFromPackage(program, variable)));
      if (use.written && !isOwnMethod) note(use, use.written, use);
    }
  }

  // A change inside a parameter, or inside another name for an object, is a change to that object.
  for (const { variable, path, use, steps } of writes) {
    if (!variable.module || path.length === 0 || steps === MOST_STEPS) continue;
    const { module, kind, owner, place, value, isPart } = variable;
    const sources = kind === "parameter"
      ? (calls.get(owner!) ?? []).map((call) => [call.module, call.module.tokens.items(call.end)[place!]] as const)
      : [[module, value] as const];
    for (const [home, range] of sources) {
      const source = range && home.useAt(range[0]);
      const between = kind === "item" ? ["*"] : isPart ? [variable.name] : [];
      if (source && source.end === range[1]) note(source, [...source.path, ...between, ...path], use, steps + 1);
    }
  }
  return { uses, writes: writes.filter(({ isLocal }) => !isLocal) };
}
