// Servers on loopback for tdrun to talk to. Use each with `using`, which closes it again.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { spawnSync } from "node:child_process";
import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:net";
import { SMTPServer } from "smtp-server";
import { project } from "./project.ts";

export const HOST = "127.0.0.1";

const givenPorts = new Set();

/** A port on loopback that was free a moment ago, and that no earlier call has given. */
export async function freePort() {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, HOST, resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return givenPorts.size < givenPorts.add(port).size ? port : await freePort();
}

let made;

/** A new authority as `ca`, and the `key` and `cert` that it gave to this machine's loopback address. */
export function certificates() {
  if (made) return made;
  using folder = project({
    "openssl.cnf": `[req]\ndistinguished_name = name\n[name]
[ca]\nbasicConstraints = critical,CA:TRUE\nkeyUsage = keyCertSign
[server]\nbasicConstraints = CA:FALSE\nsubjectAltName = IP:${HOST}\n`,
  });
  for (const [name, signer] of [["ca", ""], ["server", " -CA ca.pem -CAkey ca.key"]]) {
    const args = "req -x509 -config openssl.cnf -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 " +
      `-subj /CN=${name} -extensions ${name} -keyout ${name}.key -out ${name}.pem${signer}`;
    const { status, stderr, error } = spawnSync("openssl", args.split(" "), { cwd: folder.dir, encoding: "utf8" });
    assert.equal(status, 0, `openssl failed: ${error ?? stderr}`);
  }
  return made = { ca: folder.read("ca.pem"), key: folder.read("server.key"), cert: folder.read("server.pem") };
}

async function listening(server, more = {}) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  await new Promise((resolve) => server.listen(0, HOST, resolve));
  const close = () => {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(resolve));
  };
  return { ...more, port: server.address().port, close, [Symbol.dispose]: close };
}

const fromQuoted = (text) =>
  Buffer.from(
    text.replace(/=\r\n/g, "").replace(/=([\dA-F]{2})/g, (_, hex) => String.fromCharCode(`0x${hex}`)),
    "latin1",
  );

/** A mail's `headers`, and its `subject` and `text` as a reader sees them. */
function parseMail(raw) {
  const at = raw.indexOf("\r\n\r\n");
  const lines = raw.slice(0, at).replace(/\r\n(?=\s)/g, "").split("\r\n");
  const headers = Object.fromEntries(lines.map((line) => /^(.*?): (.*)$/.exec(line).slice(1)));
  const decode = (encoding, text) => /^b/i.test(encoding) ? Buffer.from(text, "base64") : fromQuoted(text);
  const subject = headers.Subject.replace(
    /=\?utf-8\?([qb])\?(.*?)\?=(?: (?==\?))?/gi,
    (_, encoding, word) => String(decode(encoding, word.replaceAll("_", " "))),
  );
  const encoding = headers["Content-Transfer-Encoding"];
  const body = raw.slice(at + 4);
  const text = String(encoding === "7bit" ? body : decode(encoding, body)).replaceAll("\r\n", "\n");
  return { headers, subject, text, size: raw.length };
}

/**
 * An SMTP server that offers STARTTLS, and keeps its `mails` and `logins`. It takes only `password`, and repeats a
 * wrong one in its answer. It refuses mail to `nobody@`, and with `stall` it never answers a mail.
 */
export function smtpServer({ password, stall, ...options } = {}) {
  const [mails, logins] = [[], []];
  const { key, cert } = certificates();
  const smtp = new SMTPServer({
    key,
    cert,
    authOptional: password === undefined,
    allowInsecureAuth: true,
    disableReverseLookup: true,
    ...options,
    onAuth(auth, { secure }, done) {
      logins.push({ user: auth.username, secure });
      if (auth.password === password) done(null, { user: auth.username });
      else done(new Error(`${auth.password} is wrong, and so is ${btoa(`\0${auth.username}\0${auth.password}`)}`));
    },
    onRcptTo: ({ address }, _session, done) => done(address.startsWith("nobody@") ? new Error("No such user") : null),
    onData(stream, { envelope, secure }, done) {
      const chunks = [];
      stream.on("data", (chunk) => chunks.push(chunk)).on("end", () => {
        const to = envelope.rcptTo.map(({ address }) => address);
        mails.push({ ...parseMail(String(Buffer.concat(chunks))), from: envelope.mailFrom.address, to, secure });
        if (!stall) done();
      });
    },
  });
  smtp.on("error", () => {});
  return listening(smtp.server, { mails, logins });
}

/** An HTTP server that keeps its `requests`. `answer` gets each response. */
export async function webServer(answer = (response) => response.end()) {
  const requests = [];
  const server = await listening(createHttpServer((request, response) => {
    let body = "";
    request.setEncoding("utf8").on("data", (text) => body += text).on("end", () => {
      requests.push({ method: request.method, path: request.url, headers: request.headers, body });
      answer(response);
    });
  }));
  return { ...server, requests, url: `http://${HOST}:${server.port}` };
}

/** A server that accepts connections, says nothing and never closes its side, unless `accept` does. */
export function silentServer(accept = (socket) => socket.resume()) {
  return listening(createServer({ allowHalfOpen: true }, accept));
}
