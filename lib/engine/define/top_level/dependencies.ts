import type { Path } from "./member_access.ts";
import { isCalledBack, laterFunctionAt, originsOf } from "./origins.ts";
import { type Foreign, libraryCallAt, type Line, type Program } from "./program.ts";
import { type SourceModule, type Span, type Use, type Variable, within } from "./source_module.ts";

/** A variable that a task reads, or that a value of its is made from. */
export interface Read {
  readonly use: Use;
  readonly variable: Variable | Foreign;
  readonly path: Path;
  /** Whether it is read as the module is imported, and not as the task runs. */
  readonly atImport: boolean;
}

/** A token that is evaluated as the module is imported, and the variable that its value goes into. */
export interface Step {
  readonly module: SourceModule;
  readonly at: number;
  readonly into: Variable;
}

/** All that the code of a task depends on. */
export interface Dependencies {
  readonly reads: Read[];
  readonly steps: Step[];
}

/** The variables of a loop or a factory that go into the name of a task, and so are the same on every thread. */
export function variablesInName(program: Program, code: readonly Span[], lines: readonly Line[]): Set<Variable> {
  const spans = code.flatMap(({ module, range: [from] }): Span[] => {
    const { tokens } = module;
    let open = tokens.at(from).parent;
    while (open >= 0 && !libraryCallAt(module, open - 1)) open = tokens.at(open).parent;
    if (open < 0) return [];
    const items = tokens.items(open);
    const given = items.length > 1 ? [items[tokens.is(open - 1, "register") ? 1 : 0]] : [];
    for (let dot = tokens.after(open); tokens.is(dot, "."); dot = tokens.after(dot + 2)) {
      if (tokens.is(dot + 1, "named")) given.push(...tokens.items(dot + 2));
    }
    return given.flatMap((range) =>
      tokens.is(range[0], "{") ? tokens.items(range[0]).filter(([key]) => tokens.is(key, "name")) : [range]
    ).map((range) => ({ module, range }));
  });
  const found = new Set<Variable>();
  for (const { module, range: [from, to] } of spans) {
    for (let index = from; index < to; index++) {
      const variable = module.useAt(index)?.declared;
      if (!variable || found.has(variable) || variable.scope[1] === Infinity) continue;
      found.add(variable);
      const isItem = variable.kind === "item" ||
        (variable.kind === "parameter" && isCalledBack(module, variable.owner!.start));
      if (!isItem) spans.push(...originsOf(program, variable, undefined, lines));
    }
  }
  return found;
}

/** Follows `code` through functions, variables and imports, but not through the variables in `known`. */
export function dependenciesOf(
  program: Program,
  code: readonly Span[],
  lines: readonly Line[],
  known: ReadonlySet<Variable> = new Set(),
): Dependencies {
  const found: Dependencies = { reads: [], steps: [] };
  /** `into` is set for code that runs as the module is imported. */
  const queue = new Map<string, Span & { into: Variable | undefined }>();
  const followed = new Map<Variable, Set<string>>();
  const add = ({ module, range }: Span, into: Variable | undefined) => {
    const key = `${range} ${!into} ${module.url}`;
    if (!queue.has(key)) queue.set(key, { module, range, into });
  };

  const follow = (variable: Variable, key: string | undefined, callInto: Variable | undefined) => {
    const ways = followed.get(variable) ?? followed.set(variable, new Set()).get(variable)!;
    if (ways.size === ways.add(`${key} ${!callInto}`).size) return;
    for (const { module, range } of originsOf(program, variable, key, lines)) {
      const inner = module.functionIn(range);
      if (inner || variable.kind === "class") add({ module, range: inner?.range ?? range }, callInto);
      else add({ module, range }, variable);
      for (let index = range[0]; variable.kind === "class" && index < range[1]; index++) {
        if (module.tokens.is(index, "static")) add({ module, range: [index, module.tokens.endOf(index)] }, variable);
      }
    }
  };

  for (const span of code) add(span, undefined);
  for (const { module, range, into: spanInto } of queue.values()) {
    for (let at = range[0]; at < range[1]; at++) {
      const later = spanInto && laterFunctionAt(module, at);
      const into = later && later.range[0] > range[0] ? undefined : spanInto;
      if (into) found.steps.push({ module, at, into });
      if (libraryCallAt(module, at) && (into || module.tokens.is(at, "once"))) {
        at = module.tokens.at(at + 1).pair;
        continue;
      }
      const use = module.useAt(at);
      if (!use) continue;
      if (use.name === "this" || use.name === "super") {
        const [holder, name] = [module.holderAt(at), use.path[0] ?? use.method];
        const members = module.functions.filter((each) =>
          each.name === name && module.tokens.at(each.start).parent === holder
        );
        for (const { range } of members) add({ module, range }, into);
        const mayBeInherited = members.length === 0 || use.name === "super";
        const base = module.tokens.startOfChain(holder - 1);
        if (mayBeInherited && module.tokens.is(base - 1, "extends")) add({ module, range: [base, holder] }, into);
      }
      const target = program.targetOf(use);
      if (!target) continue;
      const { variable, skipped } = target;
      const holds = (span: Span) => span.module === variable.module && within(variable.at, span.range);
      // An inner function is followed by itself, but the variables that it takes from the outer one are seen there.
      const isInside = holds({ module, range }) ||
        (!!variable.module && !!variable.owner && queue.values().some(holds));
      const isLocal = isInside && !!variable.module &&
        laterFunctionAt(variable.module, variable.at) === laterFunctionAt(module, at);
      if (use.isRead && !isLocal) found.reads.push({ use, variable, path: use.path.slice(skipped), atImport: !!into });
      if (!variable.module || known.has(variable) || (isInside && !variable.module.functionIn(variable.value))) {
        continue;
      }
      const isCalled = use.isCalled || isCalledBack(module, at);
      follow(variable, [...use.path, use.method][skipped], isCalled ? into : undefined);
    }
  }
  return found;
}
