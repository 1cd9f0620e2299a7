import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { LONGEST_MS } from "../../base/checks.ts";
import { describeThrown } from "../../engine/execute/task_error.ts";
import { secretIn, type Send } from "./channel.ts";
import { type Ending, type Failure, failuresOf, headline, nameList, oneLine, overview, stackLines } from "./message.ts";
import { type MailOptions, PASSWORD_ENV } from "./options.ts";

const PORTS = { implicit: 465, starttls: 587, none: 25 };

/** The notifier's own time limit is the only one, and nothing waits for the server to close its side. */
const NO_WAITING = {
  connectionTimeout: LONGEST_MS,
  greetingTimeout: LONGEST_MS,
  socketTimeout: LONGEST_MS,
  socketCloseTimeout: 0,
};

function subjectOf(ending: Ending): string {
  const { failed } = ending.summary;
  const subject = headline(ending) + (failed.length > 0 ? `: ${nameList(failed, 3)}` : "");
  // nodemailer passes `=?utf-8?Q?…?=` on as it is, and a mail program would decode it.
  return subject.replaceAll("=?", "= ?");
}

function paragraphOf({ name, attempts, error, blocked }: Failure): string[] {
  const { inputs, chain = [] } = error;
  const lines = [
    ...stackLines(error),
    ...inputs ? [`called with: ${inputs.map((input) => oneLine(input)).join(", ")}`] : [],
    ...chain.length > 1 ? [`reached by: ${chain.map((task) => oneLine(task, 80)).join(" -> ")}`] : [],
    `blocked: ${nameList(blocked) || "no task"}`,
  ];
  return [
    `FAILED ${oneLine(name)}${attempts > 1 ? ` after ${attempts} tries` : ""}`,
    ...lines.map((line) => `  ${line}`),
  ];
}

function bodyOf(ending: Ending): string {
  const { failed, cancelled, startedAt } = ending.summary;
  const failures = failuresOf(ending);
  const paragraphs = [
    [headline(ending), ...overview(ending), `Started: ${new Date(startedAt).toISOString()}`],
    ...failures.map(paragraphOf),
    ...failed.length > failures.length ? [[`Also failed: ${nameList(failed.slice(failures.length))}`]] : [],
    ...cancelled.length > 0 ? [[`Cancelled: ${nameList(cancelled)}`]] : [],
  ];
  return paragraphs.map((lines) => `${lines.join("\n")}\n`).join("\n");
}

/** A server may repeat what it was sent: the password as it is, or as AUTH PLAIN and AUTH LOGIN encode it. */
function withoutPassword(text: string, { user, pass }: { user: string; pass: string }): string {
  const encoded = [`\0${user}\0${pass}`, pass].map((secret) => Buffer.from(secret).toString("base64"));
  return [...encoded, pass].reduce((rest, secret) => rest.replaceAll(secret, "***"), text);
}

function readAuthorities(path: string): string {
  const text = readFileSync(path, "utf8");
  if (text.includes("-----BEGIN CERTIFICATE-----")) return text;
  throw new Error(`${path} holds no certificate in PEM form`);
}

function connected(socket: Socket): Promise<Socket> {
  return new Promise((resolve, reject) => socket.on("connect", () => resolve(socket)).on("error", reject));
}

/**
 * The notifier that sends mail. nodemailer is loaded when there is one to send.
 *
 * @throws {Error} if the password or the file of authorities is missing.
 */
export function openMail(options: MailOptions): Send {
  const { host, from, to, user, passwordEnv = PASSWORD_ENV, caFile } = options;
  const tls = options.tls ?? (options.port === PORTS.implicit ? "implicit" : "starttls");
  const port = options.port ?? PORTS[tls];
  const auth = user === undefined ? undefined : { user, pass: secretIn(passwordEnv) };
  const ca = caFile === undefined ? undefined : readAuthorities(caFile);

  return async (ending, signal) => {
    const { createTransport } = await import("nodemailer");
    signal.throwIfAborted();
    // The socket is opened here because nodemailer's own lookup of the host cannot be stopped.
    const socket = connect({ host, port });
    signal.addEventListener("abort", () => socket.destroy());
    try {
      const { rejected } = await createTransport({
        connection: await connected(socket),
        host,
        port,
        auth,
        secure: tls === "implicit",
        requireTLS: tls === "starttls",
        ignoreTLS: tls === "none",
        tls: { rejectUnauthorized: true, ...ca && { ca } },
        ...NO_WAITING,
      }).sendMail({
        from,
        to: [to].flat(),
        subject: subjectOf(ending),
        text: bodyOf(ending),
        headers: { "Auto-Submitted": "auto-generated" },
        signal,
      });
      if (rejected.length > 0) throw new Error(`it reached the others, but not ${nameList(rejected)}`);
    } catch (thrown) {
      // A host with several addresses fails with an error for each, and no message of its own.
      const { message, errors } = describeThrown(thrown);
      const reason = message || (errors?.[0]?.message ?? "the connection failed");
      throw new Error(`${host}:${port}: ${auth ? withoutPassword(reason, auth) : reason}`);
    } finally {
      socket.destroy();
    }
  };
}
