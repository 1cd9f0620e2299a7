import { Buffer } from "node:buffer";
import { unescape } from "node:querystring";
import { describeThrown } from "../../engine/execute/task_error.ts";
import { secretIn, type Send } from "./channel.ts";
import { discordBody, googleChatBody, slackBody, teamsBody } from "./chat_bodies.ts";
import { jsonBody } from "./json_body.ts";
import type { Ending } from "./message.ts";
import { checkUrl, type WebhookOptions } from "./options.ts";
import { formatOf, type WebhookFormat } from "./webhook_format.ts";

const BODIES: Record<WebhookFormat, (ending: Ending) => object> = {
  json: jsonBody,
  slack: slackBody,
  "google-chat": googleChatBody,
  teams: teamsBody,
  // A Teams workflow posts the card. A flow of the user's own has the same kind of URL, and reads the fields.
  flow: (ending) => ({ ...jsonBody(ending), ...teamsBody(ending) }),
  discord: discordBody,
};

/** Why a request failed, without its URL. With some services the host's name is the secret. */
function reasonOf(thrown: unknown, url: URL): string {
  let error = describeThrown(thrown);
  while (error.cause) error = error.cause;
  return error.message.replaceAll(url.href, "…").replace(/https?:\/\/\S+/g, "…").replaceAll(url.hostname, "…");
}

/** A Teams connector answers 200 also when Teams has refused the message, and says so in the body. */
async function checkTeamsAnswer(response: Response): Promise<void> {
  const refusal = /endpoint returned HTTP error (\d{3})/.exec(await response.text().catch(() => ""));
  if (refusal) throw new Error(`Teams refused the message with status ${refusal[1]}`);
}

/**
 * The notifier that posts JSON, in the form that the receiver takes.
 *
 * @throws {Error} if the variable that `urlEnv` names holds no URL.
 */
export function openWebhook({ url: given, urlEnv, format: chosen, headers: added = {} }: WebhookOptions): Send {
  const url = new URL(given ?? checkUrl(secretIn(urlEnv!).trim(), `the environment variable ${urlEnv}`));
  const format = chosen ?? formatOf(url);
  const headers = new Headers({ "content-type": "application/json" });
  if (url.username || url.password) {
    const login = Buffer.from(unescape(`${url.username}:${url.password}`));
    headers.set("authorization", `Basic ${login.toString("base64")}`);
    url.username = url.password = "";
  }
  for (const [name, value] of Object.entries(added)) headers.set(name, value);

  return async (ending, signal) => {
    const body = JSON.stringify(BODIES[format](ending));
    // A redirect would take the headers to another host, or turn the request into a GET.
    const response = await fetch(url, { method: "POST", headers, body, signal, redirect: "manual" })
      .catch((thrown) => Promise.reject(new Error(reasonOf(thrown, url))));
    if (format === "teams" && response.status === 200) return checkTeamsAnswer(response);
    await response.body?.cancel().catch(() => {});
    if (!response.ok) throw new Error(`the server answered with status ${response.status}`);
  };
}
