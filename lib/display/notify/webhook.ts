import { Buffer } from "node:buffer";
import { unescape } from "node:querystring";
import { describeThrown } from "../../engine/execute/task_error.ts";
import { secretIn, type Send } from "./channel.ts";
import { briefText, clip, type Ending, escapeMarkup, failuresOf, headline, MAX_NAMES, stackLines } from "./message.ts";
import { checkUrl, type WebhookOptions } from "./options.ts";

const MAX_MESSAGE = 2000;

/** It leaves out a failed task's arguments, which are often the results of others. */
function payloadOf(ending: Ending): object {
  const { ok, passed, failed, skipped, cancelled, startedAt, durationMs } = ending.summary;
  return {
    text: escapeMarkup(`${headline(ending)}\n${briefText(ending)}`),
    title: ending.title,
    ok,
    startedAt,
    durationMs,
    abortReason: ending.abortReason && clip(ending.abortReason),
    counts: { passed: passed.length, failed: failed.length, skipped: skipped.length, cancelled: cancelled.length },
    failures: failuresOf(ending).map(({ name, attempts, error, blocked }) => ({
      name: clip(name),
      attempts,
      error: { name: clip(error.name), message: clip(error.message, MAX_MESSAGE), stack: stackLines(error).join("\n") },
      blocked: blocked.slice(0, MAX_NAMES).map((task) => clip(task)),
      blockedCount: blocked.length,
    })),
  };
}

/** Why a request failed, without its URL. With some services the host's name is the secret. */
function reasonOf(thrown: unknown, url: URL): string {
  let error = describeThrown(thrown);
  while (error.cause) error = error.cause;
  return error.message.replaceAll(url.href, "…").replace(/https?:\/\/\S+/g, "…").replaceAll(url.hostname, "…");
}

/**
 * The notifier that posts JSON.
 *
 * @throws {Error} if the variable that `urlEnv` names holds no URL.
 */
export function openWebhook({ url: given, urlEnv, headers: added = {} }: WebhookOptions): Send {
  const url = new URL(given ?? checkUrl(secretIn(urlEnv!).trim(), `the environment variable ${urlEnv}`));
  const headers = new Headers({ "content-type": "application/json" });
  if (url.username || url.password) {
    const login = Buffer.from(unescape(`${url.username}:${url.password}`));
    headers.set("authorization", `Basic ${login.toString("base64")}`);
    url.username = url.password = "";
  }
  for (const [name, value] of Object.entries(added)) headers.set(name, value);

  return async (ending, signal) => {
    const body = JSON.stringify(payloadOf(ending));
    // A redirect would take the headers to another host, or turn the request into a GET.
    const { ok, status, body: answer } = await fetch(url, { method: "POST", headers, body, signal, redirect: "manual" })
      .catch((thrown) => Promise.reject(new Error(reasonOf(thrown, url))));
    await answer?.cancel().catch(() => {});
    if (!ok) throw new Error(`the server answered with status ${status}`);
  };
}
