import { existsSync } from "node:fs";
import { UsageError } from "../base/usage_error.ts";
import { didYouMean, quote } from "../base/wording.ts";
import { hasCommand } from "../engine/define/declaration.ts";
import type { Plan } from "../engine/define/plan.ts";
import { remainingChains } from "../engine/graph/analysis.ts";
import type { Dag } from "../engine/graph/dag.ts";
import type { Selection } from "../engine/graph/selection.ts";
import type { CommandLine } from "./command_line.ts";
import { meantFile, namesFile, targetUrl } from "./target.ts";

/**
 * The tasks that the words of a command line name. In a word that is no name, `*` stands for any text and `?` for one
 * character. `path` is the file of the graph.
 *
 * @throws {UsageError} for a word that names none.
 */
export function tasksNamed(dag: Dag, { words, flags }: CommandLine, path: string): string[] {
  const names = words.flatMap((word) => {
    if (dag.find(word) !== undefined) return [word];
    if (namesFile(word) && existsSync(word)) {
      throw new UsageError(`tdrun takes one file, but got ${quote(path)} and ${quote(word)}`);
    }
    if (flags.graph === "text" && /^(text|tree|mermaid|dot|json|svg|html)$/.test(word)) {
      throw new UsageError(`There is no task named ${quote(word)}. A format is written --graph=FORMAT`);
    }
    // It says what is wrong with a path.
    if (/[./]/.test(word) && existsSync(word)) targetUrl(word);
    const way = "To see the tasks, use --list";
    if (!/[*?]/.test(word)) {
      const hint = didYouMean(word, dag.names) || partOfNames(word, dag.names) ||
        (meantFile(word) ? `. Did you mean ${quote(meantFile(word)!)}?` : "");
      throw new UsageError(`There is no task named ${quote(word)}${hint || "."} ${way}`);
    }
    const source = word.replace(/[$()+.[\\\]^{|}/]/g, "\\$&").replace(/\*+/g, ".*").replaceAll("?", ".");
    const pattern = new RegExp(`^${source}$`, "su");
    const matches = dag.names.filter((name) => pattern.test(name));
    if (matches.length === 0) throw new UsageError(`No task matches ${quote(word)}. ${way}`);
    return withoutPassingServices(dag, matches, word === "*");
  });
  return [...new Set(names)];
}

/** A service that is asked for keeps the run up. A pattern does not ask for one that another of its matches needs. */
function withoutPassingServices(dag: Dag, matches: readonly string[], isAll: boolean): readonly string[] {
  const isService = (name: string) => dag.traits.get(dag.indexOf(name))?.service;
  if (!matches.some(isService) || matches.every(isService)) return matches;
  const others = new Set(matches.filter((name) => !isService(name)));
  const needed = remainingChains(dag, (task) => Number(others.has(dag.names[task])));
  return matches.filter((name) => others.has(name) || (!isAll && needed[dag.indexOf(name)] === 0));
}

/**
 * Checks that tags leave the tasks that were asked for by their very names. `--target` only gets a warning, because
 * programs combine it with tags.
 *
 * @throws {UsageError} for a word that they leave out.
 */
export function checkNamedRun(
  dag: Dag,
  selection: Selection,
  line: CommandLine,
  warn: (message: string) => void,
): void {
  const complaints = (names: readonly string[]) =>
    names.filter((name) => selection[dag.find(name) ?? -1] === 0)
      .map((name) => `Task ${quote(name)} is asked for by name, but the tags leave it out`);
  const [refusal] = complaints(line.words);
  if (refusal) throw new UsageError(refusal);
  complaints(line.flags.target ?? []).forEach(warn);
}

/** For `test` where the tasks are `test:core` and `test:app`. */
function partOfNames(word: string, names: readonly string[]): string {
  const glob = names.some((name) => name.startsWith(`${word}:`))
    ? `${word}:*`
    : names.some((name) => name.endsWith(`:${word}`)) && `*:${word}`;
  return glob ? `. Did you mean ${quote(glob)}?` : "";
}

/** Gives the commands among the tasks that were asked for by name further arguments. False if there is none. */
export function giveArguments({ dag, tasks }: Plan, names: readonly string[], args: readonly string[]): boolean {
  const asked = names.flatMap((name) => tasks[dag.find(name) ?? -1]?.declaration ?? []);
  const commands = asked.filter(hasCommand);
  for (const command of commands) command.givenArgs = args;
  return commands.length > 0;
}
