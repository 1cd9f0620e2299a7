import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";

/** A secret that cannot be guessed. */
export function newToken(): string {
  return randomBytes(24).toString("base64url");
}

/**
 * Why a request is refused, if it is. The server runs code, so only its own page may reach it: another site is told
 * by its Origin, one whose name has been pointed at this machine by its Host, and another user by lacking the token.
 * The token is no cookie, because every other port of this machine would be sent that.
 */
export function refusal({ headers }: IncomingMessage, url: URL, port: number, token: string): string | undefined {
  const hosts = ["127.0.0.1", "localhost"].map((name) => new URL(`http://${name}:${port}`).host);
  if (!hosts.includes(headers.host ?? "")) return "The request names another host";
  if (headers.origin !== undefined && headers.origin !== `http://${headers.host}`) {
    return "The request comes from another page";
  }
  const given = /^Bearer (.*)/.exec(headers.authorization ?? "")?.[1] ?? url.searchParams.get("token") ?? "";
  const [theirs, ours] = [given, token].map((text) => createHash("sha256").update(text).digest());
  return timingSafeEqual(theirs, ours)
    ? undefined
    : "The token is missing or wrong. Open the address that tdrun ui printed";
}
