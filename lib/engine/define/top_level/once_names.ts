import { basename } from "node:path";
import { codeKey, type Definition, siteOf } from "../definition.ts";
import { modulesOf } from "../loaded_code.ts";
import type { OwnOnceCall } from "../once.ts";
import { dependenciesOf, type Step } from "./dependencies.ts";
import { Program } from "./program.ts";

const program = new Program();

/** By the site and the text of a function. Undefined for one whose source cannot be found. */
const stepsByCode = new Map<string, readonly Step[] | undefined>();

function stepsOf(definition: Definition): readonly Step[] | undefined {
  const { body, origin } = definition;
  const { frames } = siteOf(definition);
  const key = codeKey(definition);
  if (!stepsByCode.has(key)) {
    const isReadable = program.load(modulesOf(definition)).length > 0;
    const code = program.find(body, origin ? [{ module: origin.module, line: 0 }] : frames);
    stepsByCode.set(key, isReadable ? dependenciesOf(program, code, frames).steps : undefined);
  }
  return stepsByCode.get(key);
}

/** Those of `calls` that a function depends on, each with its file and variable. All, if its source cannot be read. */
export function nameOnceCalls(definition: Definition, calls: readonly OwnOnceCall[]): [string, OwnOnceCall][] {
  const steps = stepsOf(definition);
  return calls.flatMap((call): [string, OwnOnceCall][] => {
    if (!steps) return [["once", call]];
    const step = call.frames.values().map(({ module: url, line }) =>
      steps.find(({ module, at }) => module.url === url && module.tokens.at(at).line === line)
    ).find((found) => found);
    return step ? [[`${basename(step.into.module.url)} ${step.into.name}`, call]] : [];
  });
}
