import { connect } from "node:net";

/** What shows that a service is ready: a URL that answers, a port that is open, or a line of its output. */
export type Ready = string | number | RegExp;

/** One look at a port or a URL gives up after this long, and the next one starts. */
const PATIENCE_MS = { port: 1000, url: 10_000 };

/** A server that listens on `localhost` may have taken either. */
const LOOPBACK = ["127.0.0.1", "::1"];

function hostsOf({ hostname }: URL): string[] {
  return /(^|\.)localhost$/.test(hostname) ? LOOPBACK : [hostname.replace(/^\[|\]$/g, "")];
}

function portOf({ port, protocol }: URL): number {
  return Number(port) || (protocol === "https:" ? 443 : 80);
}

function accepts(host: string, port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect({ host, port });
    const end = (isOpen: boolean) => (clearTimeout(timer), socket.destroy(), resolve(isOpen));
    const timer = setTimeout(end, PATIENCE_MS.port, false);
    // The system may pick the very port for this end, and the socket then reaches itself.
    socket.on("connect", () => end(socket.localPort !== port)).on("error", () => end(false));
  });
}

async function isListening(hosts: readonly string[], port: number): Promise<boolean> {
  return (await Promise.all(hosts.map((host) => accepts(host, port)))).includes(true);
}

/** The status with which a host answers a GET, or else what went wrong. */
async function statusOf(url: URL, host: string, signal: AbortSignal): Promise<number | string> {
  // By hand, because `fetch` would go through a proxy that the environment names, and refuses some ports.
  const target = { host, port: portOf(url) };
  // A server for development has a certificate of its own making, and its answer is only asked for its status.
  const socket = url.protocol === "https:"
    ? (await import("node:tls")).connect({ ...target, rejectUnauthorized: false, ...serverName(url) })
    : connect(target);
  const login = url.username && btoa(`${unescape(url.username)}:${unescape(url.password)}`);
  const headers = [
    `Host: ${url.host}`,
    "Accept: */*",
    "Connection: close",
    ...login ? [`Authorization: Basic ${login}`] : [],
  ];
  const { promise, resolve } = Promise.withResolvers<number | string>();
  const giveUp = () => resolve("no answer");
  const timer = setTimeout(giveUp, PATIENCE_MS.url);
  signal.addEventListener("abort", giveUp);
  let answer = "";
  socket.on("error", (error: Error & { code?: string }) => resolve(error.code ?? error.message)).on("close", giveUp);
  socket.on("data", (chunk) => {
    // An informational answer comes before the real one.
    const status = /^HTTP\/[\d.]+ ([2-9]\d\d)/m.exec(answer += String(chunk).slice(0, 4096))?.[1];
    if (status || answer.length > 16_384) resolve(status ? Number(status) : "no HTTP");
  });
  socket.write(`GET ${url.pathname}${url.search} HTTP/1.1\r\n${headers.join("\r\n")}\r\n\r\n`);
  return await promise.finally(() => {
    clearTimeout(timer);
    signal.removeEventListener("abort", giveUp);
    socket.destroy();
  });
}

function serverName({ hostname }: URL): { servername?: string } {
  return /^[\d.]+$|:/.test(hostname) ? {} : { servername: hostname };
}

/** Why a port or a URL is not ready. Undefined if it is: the port is open, or the URL's status is below 400. */
export async function whyNotReady(ready: number | URL, signal: AbortSignal): Promise<string | undefined> {
  if (typeof ready === "number") {
    return await isListening(LOOPBACK, ready) ? undefined : `nothing listens on port ${ready}`;
  }
  const answers = await Promise.all(hostsOf(ready).map((host) => statusOf(ready, host, signal)));
  const status = answers.find((answer) => typeof answer === "number");
  if (status !== undefined && status < 400) return undefined;
  return `${ready.origin}${ready.pathname} gives ${status === undefined ? answers[0] : `the status ${status}`}`;
}

/** What would pass for a service before that has started, if anything does. */
export async function occupant(ready: Ready | URL | undefined, signal: AbortSignal): Promise<string | undefined> {
  if (typeof ready !== "number" && !(ready instanceof URL)) return undefined;
  const [hosts, port] = typeof ready === "number" ? [LOOPBACK, ready] : [hostsOf(ready), portOf(ready)];
  if (/^(127\.[\d.]+|0\.0\.0\.0|::1?)$/.test(hosts[0])) {
    return await isListening(hosts, port) ? `port ${port} is taken already` : undefined;
  }
  // Another machine's port may be that of a proxy, which is always open.
  return await whyNotReady(ready, signal) === undefined ? `${(ready as URL).origin} answers already` : undefined;
}
