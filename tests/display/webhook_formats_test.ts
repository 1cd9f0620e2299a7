import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { formatOf } from "../../lib/display/notify/webhook_format.ts";
import { Pipeline } from "../../mod.ts";
import { IMPORTS, project } from "../harness/project.ts";
import { HOST, webServer } from "../harness/servers.ts";

const NAME = "<!channel> <users/all> @everyone <@1> <at>Al</at>";
const MESSAGE = "*a* [b](https://example.com) ```` &lt; {{DATE(2026-03-02T04:00:00Z)}} \ud800";
const SECRET = "s3cret-token";

const failing = (names, message) =>
  `${IMPORTS}import { secret } from "tdrun";
  secret("${SECRET}");
  export const all = ${JSON.stringify(names)}.map((name) =>
    mark({ name }, () => { throw new Error(${JSON.stringify(message)}); }));`;

const MARKED_UP = failing([NAME], `${MESSAGE} ${SECRET}`);
const SHOWN = `${NAME}: Error: ${MESSAGE.toWellFormed()} ***`;
const SHOWN_AS_HTML = SHOWN.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** Six failures whose names and messages are one character over and over. */
const flood = (character) => failing([1, 2, 3, 4, 5, 6].map((n) => n + character.repeat(99)), character.repeat(999));

/** Runs `source` with a webhook on loopback. The body has `1s` for the run's time. */
async function post(format, source, { status = 200, answer = "", file = "tasks.ts" } = {}) {
  using server = await webServer((response) => response.writeHead(status).end(answer));
  using folder = project({
    [file]: source,
    "tdrun.yaml": JSON.stringify({ on: "main", record: false, notify: { webhook: { url: server.url, format } } }),
  });
  const { stderr } = await folder.start([file], { NO_PROXY: HOST, no_proxy: HOST }).done;
  assert.equal(server.requests.length, 1, stderr);
  const [{ body }] = server.requests;
  return {
    body: JSON.parse(body.replace(/ in [\d.]+s/, " in 1s")),
    bytes: Buffer.byteLength(body),
    warnings: stderr.match(/^warning: .*/gm) ?? [],
  };
}

test("knows a chat service by its URL, and takes any other for a reader of JSON", () => {
  const trigger = "workflows/1/triggers/manual/paths/invoke?sig=x";
  const urls = {
    slack: [
      "hooks.slack.com/services/T/B/x",
      "HOOKS.Slack.com:443/services/T/B/x",
      "hooks.slack-gov.com/services/T/B/x",
    ],
    "google-chat": ["chat.googleapis.com/v1/spaces/A/messages?key=k&token=t"],
    flow: [
      `a.b.environment.api.powerplatform.com:443/powerautomate/automations/direct/${trigger}`,
      `prod-1.westus.logic.azure.com/${trigger}`,
      `prod-1.usgovtexas.logic.azure.us/${trigger}`,
    ],
    teams: [
      "firm.webhook.office.com/webhookb2/a@b/IncomingWebhook/c/d",
      "outlook.office.com/webhook/a@b/IncomingWebhook/c/d",
    ],
    discord: [
      "discord.com/api/webhooks/1/x",
      "canary.discord.com/api/v10/webhooks/1/x?thread_id=2",
      "discordapp.com/api/webhooks/1/x/",
    ],
    json: [
      "example.com/hooks.slack.com/services/T/B/x",
      "hooks.slack.com@example.com/services/T/B/x",
      "chat.googleapis.com.example.com/v1/spaces/A/messages",
      "notdiscord.com/api/webhooks/1/x",
      "hooks.slack.com/triggers/T/1/x",
      "discord.com/api/webhooks/1/x/slack",
      "prod-1.westus.logic.azure.com/workflows/1/triggers/When_a_request_comes/paths/invoke",
    ],
  };
  for (const [format, list] of Object.entries(urls)) {
    for (const url of list) assert.equal(formatOf(new URL(`https://${url}`)), format, url);
  }
});

test("sends Slack a block of plain text", async () => {
  const { body, warnings } = await post("slack", MARKED_UP, { answer: "ok", file: "a&b.ts" });
  const text = `tdrun: a&amp;b.ts failed\n1 failed in 1s\n${SHOWN_AS_HTML}`;
  assert.deepEqual(warnings, []);
  assert.deepEqual(body, {
    text: "tdrun: a&amp;b.ts failed",
    mrkdwn: false,
    blocks: [{ type: "section", text: { type: "plain_text", text, emoji: false } }],
  });
});

test("sends Google Chat a card of escaped HTML, and no field that it does not know", async () => {
  const { body, warnings } = await post("google-chat", MARKED_UP, { answer: "{}", file: "a&b.ts" });
  const text = `<b>tdrun: a&amp;b.ts failed</b><br>1 failed in 1s<br>${SHOWN_AS_HTML}`;
  assert.deepEqual(warnings, []);
  assert.deepEqual(body, {
    fallbackText: "tdrun: a&amp;b.ts failed",
    cardsV2: [{ cardId: "tdrun", card: { sections: [{ widgets: [{ textParagraph: { text } }] }] } }],
  });
});

test("sends Teams an Adaptive Card of text runs, none with a whole date function", async () => {
  const { body, warnings } = await post("teams", MARKED_UP, { status: 202 });
  const { type, attachments: [{ contentType, content }, ...more] } = body;
  assert.deepEqual([warnings, type, more], [[], "message", []]);
  assert.equal(contentType, "application/vnd.microsoft.card.adaptive");
  assert.deepEqual([content.type, content.version], ["AdaptiveCard", "1.2"]);
  assert.ok(content.body.every(({ type }) => type === "RichTextBlock"));
  const runs = content.body.flatMap(({ inlines }) => inlines);
  assert.ok(runs.every(({ type, text }) => type === "TextRun" && !text.includes("{{DATE")));
  assert.deepEqual(
    content.body.map(({ inlines }) => inlines.map(({ text }) => text).join("")),
    ["tdrun: tasks.ts failed", "1 failed in 1s", SHOWN],
  );
});

test("sends a flow the card of Teams beside the fields of the JSON", async () => {
  const [flow, teams, json] = await Promise.all(["flow", "teams", "json"].map((format) => post(format, MARKED_UP)));
  const { startedAt, durationMs } = flow.body;
  assert.deepEqual(Object.keys(flow.body), Object.keys({ ...json.body, ...teams.body }));
  assert.deepEqual({ ...flow.body, attachments: 0 }, {
    ...json.body,
    startedAt,
    durationMs,
    type: "message",
    attachments: 0,
  });
});

test("warns when a Teams connector answers 200 with a refusal, without repeating the answer", async () => {
  const answer = "Microsoft Teams endpoint returned HTTP error 429 with ContextId 7";
  assert.deepEqual((await post("teams", MARKED_UP, { answer })).warnings, [
    "warning: The webhook notification failed: Teams refused the message with status 429",
  ]);
  assert.deepEqual((await post("teams", MARKED_UP, { answer: "1" })).warnings, []);
});

test("sends Discord a code block that the text cannot close, and allows no mention", async () => {
  const { body: { content, ...rest }, warnings } = await post("discord", MARKED_UP, { status: 204 });
  assert.deepEqual([warnings, rest], [[], { allowed_mentions: { parse: [] }, flags: 4 }]);
  assert.deepEqual(content.match(/``+/g), ["```", "```"]);
  assert.equal(content.replaceAll("\u200b", ""), `\`\`\`\ntdrun: tasks.ts failed\n1 failed in 1s\n${SHOWN}\n\`\`\``);
});

test("cuts a message to Slack's limit, between two entities", async () => {
  const { text } = (await post("slack", flood("&"))).body.blocks[0].text;
  assert.ok(text.length > 2990 && text.length <= 3000, `${text.length} characters`);
  assert.match(text, /^tdrun: tasks\.ts failed\n6 failed[^]*&amp;…$/);
});

test("cuts a message to Discord's limit, and still closes its block", async () => {
  const { content } = (await post("discord", flood("`"))).body;
  assert.ok(content.length > 1990 && content.length <= 2000, `${content.length} characters`);
  assert.match(content, /^```\ntdrun: tasks\.ts failed\n6 failed[^]*…\n```$/);
});

test("stays far below the limits of Google Chat and Teams", async () => {
  assert.ok((await post("google-chat", flood("&"))).bytes < 32_000 / 2);
  assert.ok((await post("teams", flood("{{DATE("))).bytes < 28_000 / 2);
});

test("sends the same JSON with the format json as to an unknown host", async () => {
  const [chosen, unknown] = [await post("json", MARKED_UP), await post(undefined, MARKED_UP)];
  assert.deepEqual(Object.keys(chosen.body), ["text", "title", "ok", "startedAt", "durationMs", "counts", "failures"]);
  assert.deepEqual([Object.keys(unknown.body), unknown.body.text], [Object.keys(chosen.body), chosen.body.text]);
});

test("refuses an unknown format, and names those that exist", () => {
  assert.throws(
    () => new Pipeline([], { notify: { webhook: { urlEnv: "HOOK", format: "irc" } } }),
    /"notify\.webhook\.format" must be "json", "slack", "google-chat", "teams", "flow" or "discord"/,
  );
});
