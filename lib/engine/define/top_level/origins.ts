// Where the value of a variable comes from.
import type { SourceFunction } from "./function_syntax.ts";
import { libraryCallAt, type Line, type Program, touches } from "./program.ts";
import { type SourceModule, type Span, type Variable, within } from "./source_module.ts";
import type { Range } from "./tokens.ts";

const CALLS_BACK_AT_ONCE =
  /^(map|flatMap|filter|forEach|reduce|from|find|some|every|sort|toSorted|groupBy|replace(All)?|then)$/;

/** Whether the function that is given at `index` is called right away, as by `map`. */
export function isCalledBack({ tokens }: SourceModule, index: number): boolean {
  const { parent } = tokens.at(index);
  return tokens.is(parent, "(") && tokens.is(index - 1, "(", ",") &&
    CALLS_BACK_AT_ONCE.test(tokens.at(parent - 1).text);
}

/** The innermost function around the token at `index` that does not run where it stands. */
export function laterFunctionAt(module: SourceModule, index: number): SourceFunction | undefined {
  const { tokens } = module;
  const runsAtOnce = ({ start, range, name }: SourceFunction) =>
    isCalledBack(module, start) || name === "constructor" ||
    (tokens.spell(range[1], ")", "(") && tokens.at(range[1]).pair === start - 1 && !tokens.endsValue(start - 2));
  let found = module.owners[index];
  while (found && runsAtOnce(found)) found = found.outer;
  return found;
}

/** The variable that holds a function. */
export function variableOf(module: SourceModule, found: SourceFunction): Variable | undefined {
  return module.variables.find(({ value }) => value?.[0] === found.start);
}

/** For a function that is given at `index`: the list that it is called for, with the arguments before it. */
function listBefore(module: SourceModule, index: number): Span[] {
  const { parent } = module.tokens.at(index);
  if (!module.tokens.is(parent, "(") || libraryCallAt(module, parent - 1)) return [];
  return [{ module, range: [module.tokens.startOfChain(parent), index] }];
}

/** What a parameter is given: by the calls on `lines`, or by all if none is. */
function argumentsFor(program: Program, { module, owner, place }: Variable, lines: readonly Line[]): Span[] {
  const holder = variableOf(module, owner!);
  // After the item comes its index, which says nothing of the item.
  if (!holder) return place === 0 ? listBefore(module, owner!.start) : [];
  const calls = program.usesOf(holder).map(({ module, at, end, isCalled }) => {
    const range = isCalled ? module.tokens.items(end)[place!] : undefined;
    const given = range ? [{ module, range }] : !isCalled && place === 0 ? listBefore(module, at) : [];
    return { given, isNear: touches({ module, range: [at, end + 1] }, lines) };
  });
  return (calls.some(({ isNear }) => isNear) ? calls.filter(({ isNear }) => isNear) : calls).flatMap(({ given }) =>
    given
  );
}

/** What is assigned or added to a variable as its module is imported. */
function additionsTo(program: Program, variable: Variable): Span[] {
  const isImported = (module: SourceModule, index: number, depth: number): boolean => {
    if (module.guarded.some((range) => within(index, range))) return false;
    const inClass = (open: number) => within(index, [open, module.tokens.after(open)]) && open > variable.scope[0];
    if (module.declarations.classBodies.values().some(inClass)) return false;
    const around = laterFunctionAt(module, index);
    if (around === laterFunctionAt(variable.module, variable.at)) return true;
    const holder = around && depth < 2 && variableOf(module, around);
    return !!holder && program.usesOf(holder).some((use) => use.isCalled && isImported(use.module, use.at, depth + 1));
  };
  return variable.module.usesOf(variable.name)
    .filter(({ declared, written, module, at }) => declared === variable && written && isImported(module, at, 0))
    .map(({ module, at, end }) => {
      const { tokens } = module;
      const { parent } = tokens.at(at);
      const isInner = tokens.is(end, ",", "}", "]");
      return { module, range: [at + 1, tokens.endOf(isInner ? parent : at)] };
    });
}

/** The value of one key, if `range` is an object whose parts do not depend on each other. */
function partOf(module: SourceModule, range: Range, key: string | undefined): Range {
  const { tokens } = module;
  const items = tokens.is(range[0], "{") ? tokens.items(range[0]) : [];
  if (items.some(([from]) => tokens.is(from, "...", "["))) return range;
  const [from, to] = items.find(([from]) => tokens.at(tokens.is(from, "async") ? from + 1 : from).text === key) ??
    range;
  if (from === range[0]) return range;
  return [tokens.is(from + 1, ":") ? from + 2 : tokens.is(from, "async") ? from + 1 : from, to];
}

/** The code that gives a variable, or one key of it, its value. `lines` are those that led to the task. */
export function originsOf(
  program: Program,
  variable: Variable,
  key: string | undefined,
  lines: readonly Line[],
): Span[] {
  const { module, value, kind, isPart } = variable;
  if (kind === "parameter") return argumentsFor(program, variable, lines);
  const first = value ? [{ module, range: kind === "value" && !isPart ? partOf(module, value, key) : value }] : [];
  return module.functionIn(value) ? first : [...first, ...additionsTo(program, variable)];
}
