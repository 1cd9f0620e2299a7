import { readdirSync, readFileSync } from "node:fs";
import { oneOf } from "../../base/checks.ts";
import { printable } from "../../base/wording.ts";
import type { Command } from "../run_command.ts";
import { escapeWord, splitWords } from "./bash_words.ts";
import { type Candidate, type Offer, offerFor, type Subcommands } from "./candidates.ts";

type Ask = (before: string[], typed: string) => Promise<Offer>;

/** It would break the answer into lines, or steer the terminal. */
const isShowable = (word: string) => !/\p{Cc}/u.test(word);

/** The folders and the possible task files here. Bash itself offers files only when there is nothing else. */
function localFiles(): string[] {
  return readdirSync(".", { withFileTypes: true }).filter(({ name }) => !name.startsWith(".") && isShowable(name))
    .flatMap((entry) =>
      entry.isDirectory() ? [`${entry.name}/`] : /\.(m?[jt]sx?|ya?ml|jsonc?)$/i.test(entry.name) ? [entry.name] : []
    );
}

/** `replaced` is the end of `line` that readline takes for the word, and exchanges for a candidate. */
async function answerBash([line, replaced]: string[], ask: Ask): Promise<string[]> {
  const [, ...before] = splitWords(line).words;
  const typed = before.pop() ?? "";
  const { candidates, files } = await ask(before, typed);
  const names = new Set(candidates.map(({ word }) => word).filter((word) => word.startsWith(typed)));
  if (names.size === 0) return [files ? "files" : "done"];
  // The task "build" should be finished by one Tab, although there is a folder build/.
  const paths = files
    ? localFiles().filter((path) => path.startsWith(typed) && !names.has(path.replace(/\/$/, "")))
    : [];
  const { words, quote } = splitWords(line.slice(0, line.length - replaced.length));
  return ["done", ...[...names, ...paths].map((word) => escapeWord(word.slice(words.at(-1)!.length), quote))];
}

/** These shells match and quote the candidates themselves. */
async function answerOther(fields: string[], ask: Ask, format: (candidate: Candidate) => string): Promise<string[]> {
  const { candidates, files } = await ask(fields.slice(0, -1), fields.at(-1) ?? "");
  return [files ? "files" : "done", ...candidates.map(format)];
}

const partsOf = ({ word, help }: Candidate) => help ? [word, printable(help.split("\n")[0])] : [word];

const ANSWERS: Record<string, (fields: string[], ask: Ask) => Promise<string[]>> = {
  bash: answerBash,
  zsh: (fields, ask) =>
    answerOther(fields, ask, (candidate) => partsOf(candidate).map((part) => part.replace(/[\\:]/g, "\\$&")).join(":")),
  fish: (fields, ask) => answerOther(fields, ask, (candidate) => partsOf(candidate).join("\t")),
};

/** The hidden subcommand that the scripts of `tdrun completion` call at each Tab. */
export function answerCommand(subcommands: Subcommands): Command {
  const ask: Ask = async (before, typed) => {
    const offer = await offerFor(before, typed, subcommands);
    return { ...offer, candidates: offer.candidates.filter(({ word }) => isShowable(word)) };
  };
  return async ({ target: shell = "" }, display) => {
    const answer = ANSWERS[oneOf(Object.keys(ANSWERS))(shell, "The shell")];
    const fields = readFileSync(0, "utf8").split("\0").slice(0, -1);
    display.answer((await answer(fields, ask)).join("\n"));
    return 0;
  };
}
