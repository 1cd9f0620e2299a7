import { basename } from "node:path";
import process from "node:process";
import { badValue, checkBoolean, checkRecord, oneOf } from "../../base/checks.ts";
import { readTextFile } from "../../base/files/text_file.ts";
import { UsageError } from "../../base/usage_error.ts";
import type { Action, Changes, Form, RunEntry, Setup } from "./page_messages.ts";
import type { Runs } from "./runs.ts";
import { listFiles, stateFile, taskFile } from "./served_files.ts";
import { StateText } from "./state_text.ts";

/** What the page can ask of the server. Each is a POST of its argument, as JSON, to `/api/NAME`. */
export interface Routes {
  setup(request: object): Promise<Setup>;
  stateFile(request: { file: string }): Promise<{ text: string }>;
  start(request: { action: Action; form: Form }): { id: number };
  cancel(request: { kill: boolean }): object;
  changes(request: { id: number; since: number }): Changes;
  runs(request: { file: string }): { entries: RunEntry[]; active: number | undefined };
}

function checkText(value: unknown, label: string): string {
  if (typeof value === "string") return value;
  throw badValue(label, "a string", value);
}

function checkForm(given: unknown): Form {
  const form = checkRecord(given, "The form");
  const [file, state, workers, tags, skipTags] = ["file", "state", "workers", "tags", "skipTags"]
    .map((key) => checkText(form[key] ?? "", key));
  const onFailure = oneOf<Form["onFailure"]>(["", "skip", "continue", "stop"])(form.onFailure ?? "", "onFailure");
  const targets = form.targets === undefined
    ? undefined
    : [form.targets].flat().map((one) => checkText(one, "targets"));
  const force = form.force === undefined ? undefined : checkBoolean(form.force, "force");
  return { file: taskFile(file), targets, force, state, workers, tags, skipTags, onFailure };
}

/** The server's answers. `form` is what the page starts with, until a run has had another. */
export function routes(form: Form, runs: Runs): Routes {
  const states = new StateText();
  return {
    setup: async () => ({
      folder: basename(process.cwd()),
      ...listFiles(),
      form: { ...form, state: await states.hide(form.state) },
    }),
    stateFile: async ({ file }) => ({ text: await states.hide(readTextFile(stateFile(checkText(file, "file")))) }),
    start(request) {
      const sent = checkForm(request.form);
      const checked = { ...sent, state: states.restore(sent.state) };
      const { id } = runs.start(oneOf<Action>(["open", "run", "resume"])(request.action, "action"), checked);
      form = checked;
      return { id };
    },
    cancel({ kill }) {
      runs.cancel(kill === true);
      return {};
    },
    changes({ id, since }) {
      const run = runs.get(id);
      if (!run) throw new UsageError("That run is no longer kept");
      return run.since(Number(since) || 0);
    },
    runs: ({ file }) => ({ entries: runs.of(file), active: runs.active?.id }),
  };
}
