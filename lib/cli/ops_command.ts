import { UsageError } from "../base/usage_error.ts";
import { didYouMean, quote } from "../base/wording.ts";
import { BUILT_INS } from "../yaml/operations/built_ins.ts";
import type { Command } from "./run_command.ts";

/** Lists the built-in operations, or those with a word in their name or summary. An alias shows if it alone fits. */
export const opsCommand: Command = ({ target: word = "" }, display) => {
  const fits = (name: string) => `${name} ${BUILT_INS.get(name)!.summary}`.toLowerCase().includes(word.toLowerCase());
  const found = [...BUILT_INS].filter(([name, { aliasOf }]) => fits(name) && !(aliasOf && fits(aliasOf)));
  if (found.length === 0) {
    throw new UsageError(`No operation has ${quote(word)} in it${didYouMean(word, BUILT_INS.keys())}`);
  }
  display.answer(found.map(([, { usage, summary }]) => `${usage.padEnd(44)}  ${summary}`).join("\n"));
  return Promise.resolve(0);
};
