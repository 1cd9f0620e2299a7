import { isAbsolute, join } from "node:path";
import { badValue, type Check, checkString, oneOf } from "../../base/checks.ts";
import { isPlainObject } from "../../base/objects.ts";
import { isUsageError, UsageError } from "../../base/usage_error.ts";
import { didYouMean, quote } from "../../base/wording.ts";
import { checkTimeout, type Duration } from "../../engine/graph/task_options.ts";

/** What every notifier takes. */
export interface NotifierOptions {
  /** After which runs to send. `"failure"` is any run that is not `ok`, and is the default for mail alone. */
  readonly when?: "failure" | "always";
  /** How long sending may take. 10 seconds by default. */
  readonly timeout?: Duration;
}

/** Where mail goes, and through which SMTP server. */
export interface MailOptions extends NotifierOptions {
  /** The server's name or address. */
  readonly host: string;
  /** By default 587, or 465 with `tls: "implicit"` and 25 with `tls: "none"`. */
  readonly port?: number;
  /** The sender. */
  readonly from: string;
  /** The recipients. */
  readonly to: string | readonly string[];
  /** Whom to log in as. Without it there is no login. */
  readonly user?: string;
  /** The environment variable that holds the password. `TDRUN_SMTP_PASSWORD` by default. */
  readonly passwordEnv?: string;
  /** By default `"implicit"` on port 465, else `"starttls"`, which sends nothing to a server that cannot encrypt. */
  readonly tls?: "implicit" | "starttls" | "none";
  /** A PEM file of the certificate authorities to trust, in place of the public ones. */
  readonly caFile?: string;
}

/** Where the outcome is posted as JSON. It needs either `url` or `urlEnv`. */
export interface WebhookOptions extends NotifierOptions {
  /** An http or https URL. */
  readonly url?: string;
  /** The environment variable that holds the URL. */
  readonly urlEnv?: string;
  /** The form of the body. By default that of the chat service which the URL belongs to, else `"json"`. */
  readonly format?: "json" | "slack" | "google-chat" | "teams" | "flow" | "discord";
  /** Headers to add to the request. */
  readonly headers?: Readonly<Record<string, string>>;
}

/** Who is told when a run has ended. */
export interface NotifyOptions {
  /** A notification on this machine's desktop. */
  readonly desktop?: boolean | NotifierOptions;
  /** One mail a run. */
  readonly mail?: false | MailOptions;
  /** A POST request. A string is its URL. */
  readonly webhook?: false | string | WebhookOptions;
}

/** The config file that options were read from. */
export interface ConfigSource {
  /** Where its paths count from. */
  readonly folder: string;
  positionOf(mapping: object, key: string): string;
}

/** Where the password is, unless `passwordEnv` says otherwise. */
export const PASSWORD_ENV = "TDRUN_SMTP_PASSWORD";

type SectionChecks<T> = { readonly [K in keyof T]-?: (value: unknown, label: string, source?: ConfigSource) => T[K] };

/** Unlike `badValue` it does not show the value, for places where a secret may have been put. */
function mustBe(label: string, expected: string): UsageError {
  return new UsageError(`${label} must be ${expected}`);
}

function matching(pattern: RegExp, expected: string): Check<string> {
  return (value, label) => {
    if (typeof value === "string" && pattern.test(value)) return value;
    throw mustBe(label, expected);
  };
}

function unknownKey(key: string, path: string, known: string[]): UsageError {
  if (path === "notify.mail" && /^pass(word)?$/i.test(key)) {
    return new UsageError(
      `The mail password is only read from the environment. Remove ${quote(key)} and set ${PASSWORD_ENV}, ` +
        'or name another variable with "passwordEnv"',
    );
  }
  const hint = didYouMean(key, known) || `. It takes ${known.join(", ")}`;
  return new UsageError(`Unknown option ${quote(key)} in ${quote(path)}${hint}`);
}

/** Checks each key of a section. In a config an error has its key's position, and `ca-file` is `caFile`. */
function checkSection<T>(section: object, path: string, checks: SectionChecks<T>, source?: ConfigSource): Partial<T> {
  const checked: Partial<T> = {};
  for (const [written, value] of Object.entries(section)) {
    const key = (source ? written.replace(/[-_](\w)/g, (_, letter) => letter.toUpperCase()) : written) as keyof T;
    try {
      if (!Object.hasOwn(checks, key)) throw unknownKey(written, path, Object.keys(checks));
      if (Object.hasOwn(checked, key)) throw new UsageError(`The option ${quote(`${path}.${written}`)} is given twice`);
      if (value === undefined || value === null) continue;
      checked[key] = checks[key](value, `The option ${quote(`${path}.${written}`)}`, source);
    } catch (error) {
      if (!source || !isUsageError(error) || error.position) throw error;
      throw new UsageError(error.message, source.positionOf(section, written));
    }
  }
  return checked;
}

const checkVariable = matching(/^[A-Za-z_]\w*$/, "the name of an environment variable, without a $");

const checkAddress: Check<string> = (value, label) => {
  if (typeof value === "string" && /^\P{Cc}+@\P{Cc}+$/u.test(value)) return value;
  throw badValue(label, 'an address such as "ops@example.com"', value);
};

/** Accepts an http or https URL. Its error does not show the value. */
export const checkUrl: Check<string> = (value, label) => {
  if (typeof value === "string" && /^https?:\/\//i.test(value) && URL.canParse(value)) return value;
  throw mustBe(label, "a URL that starts with https:// or http://");
};

const checkHeaderName = matching(/^[\w!#$%&'*+.^`|~-]+$/, 'a word such as "X-Token"');
const checkHeaderValue = matching(/^[\t -~]*$/, "a string of one line, in ASCII");

const NOTIFIER_CHECKS: SectionChecks<NotifierOptions> = {
  when: oneOf(["failure", "always"] as const),
  timeout: checkTimeout,
};

const MAIL_CHECKS: SectionChecks<MailOptions> = {
  host: matching(/^[\w.-]+$|^[\da-f]*(:[\da-f.]*){2,}$/i, "a host's name or address, without a scheme or a port"),
  port(value, label) {
    const port = /^\d+$/.test(String(value)) ? Number(value) : 0;
    if (port >= 1 && port <= 65535) return port;
    throw badValue(label, "a whole number from 1 to 65535", value);
  },
  from: checkAddress,
  to(value, label) {
    const addresses = [value].flat().map((address) => checkAddress(address, label));
    if (addresses.length > 0) return addresses;
    throw badValue(label, "one or more addresses", value);
  },
  user: checkString,
  passwordEnv: checkVariable,
  tls: oneOf(["implicit", "starttls", "none"] as const),
  caFile(value, label, source) {
    const path = checkString(value, label);
    return source && !isAbsolute(path) ? join(source.folder, path) : path;
  },
  ...NOTIFIER_CHECKS,
};

const WEBHOOK_CHECKS: SectionChecks<WebhookOptions> = {
  url: checkUrl,
  urlEnv: checkVariable,
  format: oneOf(["json", "slack", "google-chat", "teams", "flow", "discord"] as const),
  headers(value, label) {
    if (!isPlainObject(value)) throw mustBe(label, "an object of names and values");
    return Object.fromEntries(
      Object.entries(value).map(([name, text]) => [
        checkHeaderName(name, "The name of a webhook's header"),
        checkHeaderValue(text, `The webhook's header ${quote(name)}`),
      ]),
    );
  },
  ...NOTIFIER_CHECKS,
};

const CHECKS: SectionChecks<NotifyOptions> = {
  desktop(value, label, source) {
    if (typeof value === "boolean") return value;
    if (!isPlainObject(value)) throw badValue(label, 'true, false or an object with "when" or "timeout"', value);
    return checkSection(value, "notify.desktop", NOTIFIER_CHECKS, source);
  },
  mail(value, label, source) {
    if (value === false) return value;
    if (!isPlainObject(value)) throw mustBe(label, 'an object with "host", "from" and "to"');
    const mail = checkSection(value, "notify.mail", MAIL_CHECKS, source);
    const missing = ["host", "from", "to", ...mail.passwordEnv ? ["user"] : []].filter((key) => !(key in mail));
    if (missing.length > 0) throw new UsageError(`${label} needs ${missing.map(quote).join(" and ")}`);
    return mail as MailOptions;
  },
  webhook(value, label, source) {
    if (value === false) return value;
    if (typeof value === "string") return checkUrl(value, label);
    if (!isPlainObject(value)) throw mustBe(label, 'a URL, or an object with "url" or "urlEnv"');
    const webhook = checkSection(value, "notify.webhook", WEBHOOK_CHECKS, source);
    if (!webhook.url === !webhook.urlEnv) throw new UsageError(`${label} needs exactly one of "url" and "urlEnv"`);
    return webhook;
  },
};

/**
 * Checks the option `notify`.
 *
 * @throws {UsageError} for an unknown key or a bad value, with its position if `source` is given.
 */
export function checkNotify(value: unknown, label: string, source?: ConfigSource): boolean | NotifyOptions {
  if (typeof value === "boolean") return value;
  if (!isPlainObject(value)) throw mustBe(label, 'true, false or an object with "desktop", "mail" or "webhook"');
  return checkSection(value, "notify", CHECKS, source);
}

/** Lays settings over each other, a notifier at a time. `true` adds the desktop, and `false` drops all before it. */
export function mergeNotify(...layers: (boolean | NotifyOptions | undefined)[]): NotifyOptions | undefined {
  let merged: NotifyOptions | undefined;
  for (const layer of layers) {
    if (layer === true) merged = { ...merged, desktop: merged?.desktop || true };
    else if (layer === false) merged = undefined;
    else if (layer) merged = { ...merged, ...layer };
  }
  return merged;
}
