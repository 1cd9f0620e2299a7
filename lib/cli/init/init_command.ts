import { lstatSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, relative } from "node:path";
import process from "node:process";
import { isInside } from "../../base/files/path_names.ts";
import { causeOf } from "../../base/files/path_names.ts";
import { nearest, settingsIn } from "../../base/runtime/modules/project_settings.ts";
import { UsageError } from "../../base/usage_error.ts";
import { printable, quote } from "../../base/wording.ts";
import { findDefaultFile } from "../default_file.ts";
import type { Command } from "../run_command.ts";
import { DENO_CONFIG, FIRST_TASKS, referenceIn, tsconfigFor, TYPES, TYPES_FILE } from "./first_files.ts";
import { buildsSpoiledBy } from "./typescript_build.ts";

const FIRST_FILE = "tasks.ts";

/** A file to write, or one that is left as it is. */
type Step = { readonly path: string; readonly note: string; readonly text?: string };

const shown = (path: string) => printable(relative(".", path));
const isThere = (path: string) => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

function textOf(path: string): string {
  try {
    return readFileSync(path, "utf8").replaceAll("\r\n", "\n");
  } catch {
    return "";
  }
}

/** What gives "tdrun" its types already. Ambient ones would hide those, and not follow an upgrade. */
function sourceOfTypes(): string | undefined {
  const [denoConfig, tsconfig] = [
    nearest(process.cwd(), "deno.json", "deno.jsonc"),
    nearest(process.cwd(), "tsconfig.json"),
  ];
  if (settingsIn<{ imports: { tdrun?: string } }>(denoConfig).imports?.tdrun) return denoConfig;
  if (settingsIn<{ compilerOptions: { paths?: { tdrun?: [] } } }>(tsconfig).compilerOptions?.paths?.tdrun) {
    return tsconfig;
  }
  const installed = nearest(process.cwd(), "node_modules/tdrun/package.json");
  return installed && dirname(installed);
}

function firstTasks(withReference: boolean): Step {
  if (isThere(FIRST_FILE)) {
    throw new UsageError(`Nothing was written, because ${FIRST_FILE} is a folder or a broken link`);
  }
  const spoiled = buildsSpoiledBy(FIRST_FILE);
  if (spoiled.length > 0) {
    const entry = JSON.stringify(relative(dirname(spoiled[0]), FIRST_FILE).replaceAll("\\", "/"));
    throw new UsageError(
      `Nothing was written, because ${spoiled.map(shown).join(" and ")} would take ${FIRST_FILE} into the build, ` +
        `which would then fail or move its output. Add ${entry} to "exclude" there, and run tdrun init again`,
    );
  }
  return {
    path: FIRST_FILE,
    note: "two tasks to start from",
    text: `${withReference ? `${referenceIn(FIRST_FILE)}\n` : ""}${FIRST_TASKS}`,
  };
}

function types(): Step {
  if (!isThere(TYPES_FILE)) return { path: TYPES_FILE, note: 'the types of "tdrun" and "tdrun/data"', text: TYPES };
  const differs = "it differs from the types of this tdrun. To renew it, delete it and run tdrun init again";
  return { path: TYPES_FILE, note: textOf(TYPES_FILE) === TYPES ? "it is up to date" : differs };
}

/** A new config would hide one further up from Bun, and tools take it as a sign of how to build. */
function configs(file: string, hasReference: boolean): Step[] {
  const present = [
    nearest(process.cwd(), "tsconfig.json", "jsconfig.json"),
    nearest(process.cwd(), "deno.json", "deno.jsonc"),
  ]
    .filter((path) => path !== undefined);
  const noteOn = (path: string) =>
    /config\.json$/.test(path) ? `. tsc checks ${shown(file)} only if "include" or "files" there has it` : "";
  if (present.length > 0) return present.map((path) => ({ path, note: `the project's own config${noteOn(path)}` }));
  const manifest = nearest(process.cwd(), "package.json");
  const scripts = Object.entries(settingsIn<{ scripts: Record<string, string> }>(manifest).scripts ?? {});
  if (scripts.some(([name, command]) => name.startsWith("build") || /\btsc\b/.test(command))) {
    return [{ path: manifest!, note: "a tsconfig.json could change its build, so none is written" }];
  }
  const tsconfig = { path: "tsconfig.json", note: `so that tsc checks ${shown(file)}`, text: tsconfigFor(file) };
  // Deno reads a tsconfig.json only beside a package.json or a config of its own.
  if (hasReference || manifest) return [tsconfig];
  return [tsconfig, { path: "deno.json", note: "so that deno check finds the types", text: DENO_CONFIG }];
}

function write(path: string, text: string): void {
  try {
    writeFileSync(path, text, { flag: "wx" });
  } catch (error) {
    throw new UsageError(`Cannot write ${quote(path)}: ${causeOf(error)}`);
  }
}

/** Writes a first task file and the types of the library into the working folder, and changes no file. */
export const initCommand: Command = async ({ args: [argument] }, display) => {
  if (argument !== undefined) {
    throw new UsageError(`tdrun init has no use for ${quote(argument)}. It writes to the working folder`);
  }
  const found = await findDefaultFile();
  const isAbove = found && !isInside(found.path, ".") && !(found.config && isInside(found.config, "."));
  const own = found && !isAbove ? relative(".", found.path).replaceAll("\\", "/") : undefined;
  const file = own ?? FIRST_FILE;
  const source = sourceOfTypes();
  const isModule = /\.m?[jt]sx?$/i.test(file);
  const hasReference = !own || textOf(own).includes(TYPES_FILE);
  const steps: Step[] = [
    own ? { path: own, note: "it holds this folder's tasks" } : firstTasks(!source),
    ...isAbove ? [{ path: found.path, note: `from here down, tdrun now takes the new ${FIRST_FILE} instead` }] : [],
    source ? { path: source, note: 'the types of "tdrun" come from there' } : types(),
    ...isModule && !source ? configs(file, hasReference) : [],
  ];

  for (const { path, note, text } of steps) {
    if (text !== undefined) write(path, text);
    display.answer(`${text === undefined ? "left " : "wrote"} ${shown(path)}: ${note}`);
  }
  if (!own) display.answer('\nNext, "tdrun" lists the tasks, and "tdrun report" runs them.');
  else if (isModule && !source && !hasReference && !textOf("tsconfig.json").includes(TYPES_FILE)) {
    display.answer(
      `\nSo that every editor and checker finds the types, start ${shown(file)} with:\n${referenceIn(file)}`,
    );
  }
  return 0;
};
