import { homedir } from "node:os";
import { type Flag, FLAGS } from "../flags.ts";
import { namesFile } from "../target.ts";
import { listTasks } from "./listed_tasks.ts";
import { SCRIPTS } from "./scripts.ts";

/** The subcommands by name. Those that start with a dash are hidden. */
export type Subcommands = Record<string, { readonly flags: Flags }>;

type Flags = Record<string, Flag<unknown>>;

/** A whole word that may stand at the cursor. */
export interface Candidate {
  readonly word: string;
  readonly help?: string;
}

/** All that may stand at the cursor, whether or not it starts with what is typed. */
export interface Offer {
  readonly candidates: Candidate[];
  readonly files?: boolean;
}

/** The words before the cursor, taken apart. Unlike `parseCommandLine` this accepts a line that is wrong or unfinished. */
interface Line {
  readonly positionals: string[];
  /** The flags that decide which file loads, and how. */
  readonly loading: string[];
  /** The flag whose value is at the cursor. */
  readonly waiting?: Flag<unknown>;
}

const NOTHING: Offer = { candidates: [] };
const FILES: Offer = { candidates: [], files: true };

/** The subcommands whose first argument is a path. */
const TAKING_PATHS = ["ui", "worker", "tree"];
const LOADING = ["config", "env-file"];

const inHome = (path: string) => path.replace(/^~(?=\/)/, () => homedir());
const flagOf = (word: string, flags: Flags) =>
  word.startsWith("--") && Object.hasOwn(flags, word.slice(2)) ? flags[word.slice(2)] : undefined;

function readLine(words: string[], flags: Flags): Line {
  const line: Line = { positionals: [], loading: [] };
  for (let at = 0; at < words.length; at++) {
    const word = words[at];
    const flag = flagOf(word, flags);
    const takesNext = flag !== undefined && flag.implied === undefined;
    if (takesNext && ++at === words.length) return { ...line, waiting: flag };
    if (!word.startsWith("-")) line.positionals.push(word);
    else if (LOADING.includes(word.slice(2).split("=")[0])) {
      line.loading.push(word, ...takesNext ? [inHome(words[at])] : []);
    }
  }
  return line;
}

function tasksOf({ positionals: [first = ""], loading }: Line) {
  const file = inHome(first.split("::")[0]);
  return listTasks([...namesFile(file) ? [file] : [], ...loading]);
}

async function taskNames(line: Line, lead = ""): Promise<Candidate[]> {
  return (await tasksOf(line)).map(({ name, description }) => ({ word: lead + name, help: description }));
}

/** The values of `flag`, each after `lead`. The placeholder in its help says of which kind they are. */
async function valuesOf(flag: Flag<unknown>, line: Line, lead: string, typed: string): Promise<Offer> {
  if (flag.value === "FILE" || flag.isPath) return FILES;
  if (flag.value === "TASK") return { candidates: await taskNames(line, lead) };
  if (flag.value === "A,B") {
    const tags = new Set((await tasksOf(line)).flatMap(({ tags }) => tags));
    const earlier = typed.slice(0, typed.lastIndexOf(",") + 1) || lead;
    return { candidates: [...tags].map((tag) => ({ word: earlier + tag })) };
  }
  return { candidates: (flag.check.choices ?? []).map((choice) => ({ word: lead + choice })) };
}

function flagNames(flags: Flags, typed: string): Candidate[] {
  const all = Object.entries(flags);
  const negated = typed.startsWith("--no-")
    ? all.filter(([, flag]) => flag.negatable ?? flag.implied !== undefined)
    : [];
  return [
    ...all.map(([name, { help }]) => ({ word: `--${name}`, help })),
    ...negated.map(([name]) => ({ word: `--no-${name}` })),
  ];
}

/** What may be typed where `typed` is, after the arguments `before`. */
export async function offerFor(before: string[], typed: string, subcommands: Subcommands): Promise<Offer> {
  if (before.includes("--") || /^[\d&]?[<>]+$/.test(before.at(-1) ?? "")) return FILES;
  const subcommand = Object.hasOwn(subcommands, before[0]) ? before[0] : undefined;
  if (subcommand === "init") return NOTHING;
  if (subcommand === "completion") {
    return before.length > 1 ? NOTHING : { candidates: [...SCRIPTS.keys()].map((word) => ({ word })) };
  }
  const flags: Flags = { ...FLAGS, ...subcommand && subcommands[subcommand].flags };
  const line = readLine(before.slice(subcommand ? 1 : 0), flags);
  if (line.waiting) return await valuesOf(line.waiting, line, "", typed);
  if (typed.startsWith("-")) {
    if (!typed.includes("=")) return { candidates: flagNames(flags, typed) };
    const [name] = typed.split("=");
    const flag = flagOf(name, flags);
    // Any other name is a key of the state, whose value is often a path.
    return flag ? await valuesOf(flag, line, `${name}=`, typed) : FILES;
  }

  const isFirst = line.positionals.length === 0;
  if (subcommand) return isFirst && TAKING_PATHS.includes(subcommand) ? FILES : NOTHING;
  const [file] = typed.split("::");
  if (isFirst && file !== typed && namesFile(inHome(file))) {
    return { candidates: await taskNames({ ...line, positionals: [file] }, `${file}::`) };
  }
  if (isFirst && /^(\.{0,2}|~)\//.test(typed)) return FILES;
  // As a word of its own, such a name would be a flag.
  const tasks = (await taskNames(line)).filter(({ word }) => !word.startsWith("-"));
  const names = before.length > 0 ? [] : Object.keys(subcommands).filter((name) => !name.startsWith("-"));
  return { candidates: [...tasks, ...names.map((word) => ({ word }))], files: isFirst && !typed.includes(":") };
}
