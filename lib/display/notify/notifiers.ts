import { describeThrown } from "../../engine/execute/task_error.ts";
import { checkTimeout } from "../../engine/graph/task_options.ts";
import type { Listener, RunMeta } from "../../engine/schedule/events.ts";
import { seconds, type Summary } from "../../engine/schedule/summary.ts";
import type { Send } from "./channel.ts";
import type * as Mail from "./mail.ts";
import { type Addition, type Ending, oneLine } from "./message.ts";
import { mergeNotify, type NotifierOptions, type NotifyOptions } from "./options.ts";

/** Follows a run, and sends word of it once it has ended. */
export interface Notifier {
  readonly listener: Listener;
  /** Never rejects, and returns within the notifier's time limit. */
  finish(): Promise<void>;
}

/** What a notifier needs of its run. */
export interface NotifierSetup {
  readonly title: string;
  warn(message: string): void;
}

const DEFAULT_TIMEOUT_MS = 10_000;

function reasonOf(thrown: unknown): string {
  return oneLine(describeThrown(thrown).message.replace(/\s*\n\s*/g, " "));
}

async function sendWithin(limitMs: number, send: Send, ending: Ending): Promise<void> {
  const controller = new AbortController();
  const late = Promise.withResolvers<never>();
  const timer = setTimeout(() => {
    late.reject(new Error(`it did not finish in ${seconds(limitMs)}`));
    controller.abort();
  }, limitMs);
  try {
    await Promise.race([late.promise, send(ending, controller.signal)]);
  } finally {
    clearTimeout(timer);
  }
}

/** One that cannot be opened says so as the run starts, and not only on the day that it is needed. */
async function openNotifier(
  label: string,
  { when = "always", timeout = DEFAULT_TIMEOUT_MS }: NotifierOptions,
  open: () => Promise<Send>,
  { title, warn }: NotifierSetup,
): Promise<Notifier> {
  let send: Send;
  try {
    send = await open();
  } catch (thrown) {
    return {
      listener: ({ type }) => void (type === "runStart" && warn(`The ${label} is off: ${reasonOf(thrown)}`)),
      finish: () => Promise.resolve(),
    };
  }
  let meta: RunMeta, summary: Summary, abortReason: string | undefined;
  const additions: Addition[] = [];
  return {
    listener(event) {
      if (event.type === "runStart") meta = event.meta;
      else if (event.type === "tasksAdded") additions.push(event);
      else if (event.type === "runAbort") abortReason = event.reason;
      else if (event.type === "runDone") summary = event.summary;
    },
    async finish() {
      if (summary.ok && when === "failure") return;
      try {
        const ending = { title, summary, dag: meta.dag, additions, abortReason };
        await sendWithin(checkTimeout(timeout, "timeout"), send, ending);
      } catch (thrown) {
        warn(`The ${label} failed: ${reasonOf(thrown)}`);
      }
    },
  };
}

/** The notifiers that checked options ask for. Only their code is loaded. */
export function openNotifiers(notify: boolean | NotifyOptions, setup: NotifierSetup): Promise<Notifier[]> {
  const { desktop, mail, webhook } = mergeNotify(notify) ?? {};
  const notifiers: Promise<Notifier>[] = [];
  if (desktop) {
    const open = async () => (await import("./desktop.ts")).openDesktop();
    notifiers.push(openNotifier("desktop notification", desktop === true ? {} : desktop, open, setup));
  }
  if (mail) {
    const open = async () => (await import("./mail.ts" as string) as typeof Mail).openMail(mail);
    notifiers.push(openNotifier("mail notification", { when: "failure", ...mail }, open, setup));
  }
  if (webhook) {
    const options = typeof webhook === "string" ? { url: webhook } : webhook;
    const open = async () => (await import("./webhook.ts")).openWebhook(options);
    notifiers.push(openNotifier("webhook notification", options, open, setup));
  }
  return Promise.all(notifiers);
}
