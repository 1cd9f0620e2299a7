import { Buffer } from "node:buffer";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { checkRecord } from "../../base/checks.ts";
import { MAX_BYTES } from "../../base/files/text_file.ts";
import { isUsageError, UsageError } from "../../base/usage_error.ts";
import { pageDocument } from "../page/html_document.ts";
import { newToken, refusal } from "./guard.ts";
import type { Form } from "./page_messages.ts";
import { type Routes, routes } from "./routes.ts";
import type { Runs } from "./runs.ts";
import { Forbidden } from "./served_files.ts";

const HEADERS = {
  "cache-control": "no-store",
  "content-security-policy": "frame-ancestors 'none'",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  // Not "no-referrer", under which a browser may send its own page's Origin as "null".
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
};

type Reply = readonly [status: number, type: string, body: string];

const json = (status: number, value: unknown): Reply => [status, "application/json", JSON.stringify(value)];

async function readJson(request: IncomingMessage): Promise<object> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) if ((size += chunk.length) <= MAX_BYTES) chunks.push(chunk);
  if (size > MAX_BYTES) throw new UsageError(`The request is larger than ${MAX_BYTES / 2 ** 20} MiB`);
  try {
    return checkRecord(JSON.parse(Buffer.concat(chunks).toString()), "The request");
  } catch {
    throw new UsageError("The request must be a JSON object");
  }
}

async function answer(request: IncomingMessage, { pathname }: URL, api: Routes): Promise<Reply> {
  if (request.method === "GET" && pathname === "/") return [200, "text/html", pageDocument("ui", undefined)];
  const name = /^\/api\/(\w+)$/.exec(pathname)?.[1] ?? "";
  if (request.method !== "POST" || !Object.hasOwn(api, name)) return json(404, { error: "There is no such address" });
  try {
    return json(200, await api[name as keyof Routes](await readJson(request) as never));
  } catch (error) {
    return json(error instanceof Forbidden ? 403 : isUsageError(error) ? 400 : 500, {
      error: (error as Error).message,
    });
  }
}

/**
 * Serves the page on loopback, and returns its address with the token.
 *
 * @throws {UsageError} if the port cannot be had.
 */
export async function serve(port: number, form: Form, runs: Runs): Promise<string> {
  const token = newToken();
  const api = routes(form, runs);
  const server = createServer(async (request, response) => {
    const url = URL.parse(request.url ?? "", "http://127.0.0.1");
    const error = url ? refusal(request, url, port, token) : "The address cannot be read";
    const [status, type, body] = error ? json(403, { error }) : await answer(request, url!, api);
    response.writeHead(status, { ...HEADERS, "content-type": `${type}; charset=utf-8` }).end(body);
  });
  await new Promise<void>((resolve, reject) => {
    server.on("error", ({ code, message }: Error & { code?: string }) => {
      const why = code === "EADDRINUSE" ? "it is in use. Without --port, tdrun takes a free one" : message;
      reject(new UsageError(`Cannot listen on port ${port}: ${why}`));
    });
    server.listen(port, "127.0.0.1", resolve);
  });
  port = (server.address() as AddressInfo).port;
  return `http://127.0.0.1:${port}/?token=${token}`;
}
