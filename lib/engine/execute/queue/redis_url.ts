import type { Check } from "../../../base/checks.ts";
import { environmentVariable } from "../../../base/runtime/platform.ts";
import { UsageError } from "../../../base/usage_error.ts";
import { currentScope } from "../scope.ts";

/** Names a Redis where neither the flag nor the option does. */
export const URL_VARIABLE = "TDRUN_REDIS_URL";

function isRedisUrl(text: string): boolean {
  const url = URL.parse(text);
  if (!url || !/^rediss?:$/.test(url.protocol) || !url.hostname || !/^(\/\d*)?$/.test(url.pathname)) return false;
  return !url.search && !url.hash && !/%(?![\da-f]{2})/i.test(url.username + url.password);
}

/** Accepts the URL of a Redis, or false for none. Its error does not repeat the value, which may hold a password. */
export const checkRedis: Check<string | false> = (value, label) => {
  if (value === false || (typeof value === "string" && isRedisUrl(value))) return value;
  throw new UsageError(
    `${label} must be of the form redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE], or rediss:// for TLS. ` +
      "In a password, write signs such as # / ? % as %23 %2F %3F %25",
  );
};

/**
 * The Redis that a run uses, if any. One inside a task does not look at the environment, or it would wait for its own
 * worker.
 */
export function redisOf(option: string | false | undefined): string | undefined {
  const variable = option === undefined && !currentScope() && environmentVariable(URL_VARIABLE);
  return (variable ? checkRedis(variable, URL_VARIABLE) : option) || undefined;
}

/** A URL as it may be shown. */
export function withoutPassword(text: string): string {
  const url = new URL(text);
  if (url.password) url.password = "***";
  else if (url.username) url.username = "***";
  return url.href;
}
