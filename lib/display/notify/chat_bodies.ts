import { briefText, type Ending, escapeMarkup, headline } from "./message.ts";

// The brief text has under 2,000 characters. Escaped, it can pass these two limits, but not the 28 KB of Teams or the
// 32,000 bytes of Google Chat.
const MAX_SLACK_TEXT = 3000;
const MAX_DISCORD_CONTENT = 2000;

const DISCORD_SUPPRESS_EMBEDS = 4;
const ZERO_WIDTH_SPACE = "\u200b";

/** The headline, then the brief text. Half a surrogate pair is replaced, because a strict JSON parser refuses it. */
function linesOf(ending: Ending): string[] {
  return `${headline(ending)}\n${briefText(ending)}`.toWellFormed().split("\n");
}

/** Encodes as much of a text as fits. The cut comes first, so that it splits no escape and drops no closing mark. */
function encodeWithin(limit: number, text: string, encode: (text: string) => string): string {
  const characters = [...text];
  let encoded = encode(text);
  while (encoded.length > limit && characters.pop()) encoded = encode(`${characters.join("")}…`);
  return encoded;
}

/** A block of plain text, because Slack's Markdown has no escape for `*` or `_`. `text` is for the notification. */
export function slackBody(ending: Ending): object {
  const lines = linesOf(ending);
  const text = encodeWithin(MAX_SLACK_TEXT, lines.join("\n"), escapeMarkup);
  return {
    text: escapeMarkup(lines[0]),
    mrkdwn: false,
    blocks: [{ type: "section", text: { type: "plain_text", text, emoji: false } }],
  };
}

/** A card, whose HTML can be escaped. In a message's `text`, `<users/all>` would be a mention and `*` markup. */
export function googleChatBody(ending: Ending): object {
  const [title, ...rest] = linesOf(ending).map(escapeMarkup);
  const text = [`<b>${title}</b>`, ...rest].join("<br>");
  return {
    fallbackText: title,
    cardsV2: [{ cardId: "tdrun", card: { sections: [{ widgets: [{ textParagraph: { text } }] }] } }],
  };
}

/** A TextRun has no Markdown, unlike a TextBlock. `{{DATE(…)}}` is split over two, so that it is not filled in. */
function richTextBlock(line: string, style: object = {}): object {
  const inlines = line.split(/(?<=\{)(?=\{(?:DATE|TIME)\()/).map((text) => ({ type: "TextRun", text, ...style }));
  return { type: "RichTextBlock", inlines };
}

/** An Adaptive Card, in the envelope that both Workflows and the older connectors take. */
export function teamsBody(ending: Ending): object {
  const [title, ...rest] = linesOf(ending);
  const content = {
    $schema: "http://adaptivecards.io/schemas/adaptive-card.json",
    type: "AdaptiveCard",
    version: "1.2",
    body: [richTextBlock(title, { weight: "bolder" }), ...rest.map((line) => richTextBlock(line))],
  };
  return {
    type: "message",
    attachments: [{ contentType: "application/vnd.microsoft.card.adaptive", contentUrl: null, content }],
  };
}

/** Backticks in a row are kept apart, or they would close the block. */
function codeBlock(text: string): string {
  return ["```", text.replace(/`(?=`)/g, `\`${ZERO_WIDTH_SPACE}`), "```"].join("\n");
}

/** A code block, which shows Markdown and links as they are. It does not stop a ping: `allowed_mentions` does. */
export function discordBody(ending: Ending): object {
  return {
    content: encodeWithin(MAX_DISCORD_CONTENT, linesOf(ending).join("\n"), codeBlock),
    allowed_mentions: { parse: [] },
    flags: DISCORD_SUPPRESS_EMBEDS,
  };
}
