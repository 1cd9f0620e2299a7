import process from "node:process";
import { DEFAULT_DIR } from "../api/defaults.ts";
import { mask } from "../base/secrets/mask.ts";
import { RunLog } from "../display/run_log.ts";
import { blankView, type RunView } from "../display/run_view.ts";
import { maskedGraph } from "../display/secrets/shown_names.ts";
import type { Form, FromRun, ToRun } from "../display/server/page_messages.ts";
import { recordedRuns } from "../display/server/recorded_runs.ts";
import type { Dag } from "../engine/graph/dag.ts";
import type { CommandLine } from "./command_line.ts";
import { type FlagValues, setFlag } from "./flags.ts";
import { graphOf, loadInvocation, startInvocation } from "./invocation.ts";
import type { Command } from "./run_command.ts";

/** The server hears of changes at most this often. */
const UPDATE_MS = 100;

function send(message: FromRun): Promise<void> {
  return new Promise((resolve) => process.connected ? process.send!(message, () => resolve()) : resolve());
}

function sendGraph({ names, parents, traits }: Dag, allTasks: readonly string[]): Promise<void> {
  return send({
    type: "graph",
    names,
    allTasks,
    parents: names.map((_, task) => parents.of(task)),
    traits: [...traits],
  });
}

function sendUpdate({ tasks, ...head }: RunView, changed: Iterable<number>): Promise<void> {
  return send({ type: "update", head, tasks: [...changed].map((task) => [task, tasks[task]]) });
}

/** The server's command line, with the form in place of the flags that it shows. */
function withForm(line: CommandLine, form: Form, resume: boolean): CommandLine {
  const { workers: _workers, tags: _tags, "skip-tags": _skipTags, ...kept } = line.flags;
  const flags: FlagValues = {
    ...kept,
    ...form.onFailure && { "skip-deps": form.onFailure !== "continue", "fail-fast": form.onFailure === "stop" },
    ...form.force !== undefined && { force: form.force },
    resume,
  };
  const fields = { "workers": form.workers, "tags": form.tags, "skip-tags": form.skipTags };
  for (const [name, text] of Object.entries(fields)) if (text.trim()) setFlag(flags, name, text, `"${name}"`);
  if (form.targets) delete flags.target;
  return { ...line, target: form.file, words: form.targets ?? line.words, flags };
}

/** One run of `tdrun ui`, in a process of its own: so it loads its file afresh, and a crash leaves the server be. */
export const uiChild: Command = async (line) => {
  const stop = new AbortController();
  const { action, form } = await new Promise<ToRun & { type: "begin" }>((begin) => {
    process.on("message", (message: ToRun) => message.type === "begin" ? begin(message) : stop.abort("cancelled"));
    process.on("disconnect", () => stop.abort("tdrun ui has ended"));
  });
  // A channel that keeps the process alive would hide a task that can never settle.
  process.channel?.unref?.();

  const log = new RunLog(form.file);
  const warn = (message: string) => log.listener({ type: "warning", message: mask(message) });
  const invocation = await loadInvocation(withForm(line, form, action === "resume"), warn, form.state);
  const allTasks = maskedGraph(invocation.plan.dag).names;

  if (action === "open") {
    const dag = graphOf(invocation);
    await sendGraph(maskedGraph(dag), allTasks);
    await sendUpdate({ ...blankView(form.file, []), warnings: log.view.warnings }, []);
    for (const view of recordedRuns(invocation.options.dir ?? DEFAULT_DIR, form.file, dag)) {
      await send({ type: "recorded", view });
    }
    return 0;
  }

  let timer: ReturnType<typeof setTimeout> | undefined;
  const flush = () => {
    clearTimeout(timer);
    timer = undefined;
    const sent = sendUpdate(log.view, log.changed);
    log.changed.clear();
    return sent;
  };
  await startInvocation(invocation, stop.signal, () => [log.listener, (event) => {
    if (event.type === "runStart") sendGraph(event.meta.dag, allTasks).then(flush);
    timer ??= setTimeout(flush, UPDATE_MS);
  }]);
  await flush();
  return 0;
};
