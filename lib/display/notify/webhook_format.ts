import type { WebhookOptions } from "./options.ts";

/** The form of a webhook's body. */
export type WebhookFormat = NonNullable<WebhookOptions["format"]>;

interface Service {
  readonly format: WebhookFormat;
  /** Each stands for its subdomains too. */
  readonly domains: readonly string[];
  /** These hosts also have endpoints that take any JSON, and whoever posts to one relies on its fields. */
  readonly path: RegExp;
}

const SERVICES: readonly Service[] = [
  { format: "slack", domains: ["hooks.slack.com", "hooks.slack-gov.com"], path: /^\/services\// },
  { format: "google-chat", domains: ["chat.googleapis.com"], path: /^\// },
  {
    format: "flow",
    domains: ["api.powerplatform.com", "logic.azure.com", "logic.azure.us"],
    path: /\/triggers\/manual\/paths\/invoke\/?$/,
  },
  {
    format: "teams",
    domains: ["webhook.office.com", "outlook.office.com", "outlook.office365.com"],
    path: /^\/webhook/,
  },
  { format: "discord", domains: ["discord.com", "discordapp.com"], path: /\/webhooks\/[^/]+\/[^/]+\/?$/ },
];

/** The form that the service behind a URL takes, or `"json"` if it is none that tdrun knows. */
export function formatOf({ hostname, pathname }: URL): WebhookFormat {
  const isWithin = (domain: string) => `.${hostname}`.endsWith(`.${domain}`);
  return SERVICES.find(({ domains, path }) => domains.some(isWithin) && path.test(pathname))?.format ?? "json";
}
