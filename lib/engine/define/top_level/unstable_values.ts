import type { Step } from "./dependencies.ts";
import { UNSTABLE } from "./filter.ts";
import type { Program } from "./program.ts";

/** What the call at a step takes its value from, if that can differ between threads. */
export function unstableSource(program: Program, { module, at }: Step): string | undefined {
  const { tokens } = module;
  if (tokens.at(at).kind !== "name") return undefined;
  const use = module.useAt(at);
  const variable = use && program.targetOf(use)?.variable;
  if (variable?.module || module.functionAt(at)) return undefined;
  const name = variable?.name ?? tokens.at(at).text;
  if (name === "Date") {
    const isNow = tokens.is(at + 1, "(") ? tokens.is(at + 2, ")") : tokens.is(at - 1, "new");
    return isNow && !/FullYear$/.test(tokens.at(at + 4).text) ? "the clock" : undefined;
  }
  if (!tokens.is(at + 1, "(", ".")) return undefined;
  const names = tokens.is(at - 1, ".") ? [name, `${tokens.at(at - 2).text}.${name}`] : [name];
  return UNSTABLE.find(([, pattern]) => names.some((each) => each.match(pattern)?.[0] === each))?.[0];
}
