import assert from "node:assert/strict";
import { chmodSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { desktopCommand } from "../../lib/display/notify/desktop.ts";
import { Pipeline } from "../../mod.ts";
import { assertRefused, IMPORTS, occurrences, project } from "../harness/project.ts";
import { certificates, HOST, silentServer, smtpServer, webServer } from "../harness/servers.ts";

const PASSWORD = "correct horse";
const SECRET = "s3cret-token";

const PASSING = `${IMPORTS}export const fine = mark(() => 1);`;
const FAILING = `${IMPORTS}
const pack = stage("pack", () => "site.tar");
const upload = stage("upload", function send(file, options) {
  throw new Error("The bucket is full", { cause: new RangeError("over quota") });
})(pack, { region: "eu" });
const verify = stage("verify", () => {}).after(upload);
const tidy = stage("tidy", () => {}).after(upload).always();
const announce = stage("announce", () => {}).after(tidy);
const mirror = stage("mirror", () => {}).after(upload).fallback(0);
const lint = stage("lint", () => { throw new TypeError("untidy"); });
const merge = stage("merge", () => {}).after(lint, mirror);
export default new Pipeline([verify, announce, merge], { state: { token: "private state" } });`;

const RECORDS = `printf '%s\\0' "$@" > argv`;

const mailTo = ({ port }, more = {}) => ({
  host: HOST,
  port,
  from: "Builds <builds@example.com>",
  to: "ops@example.com",
  tls: "none",
  ...more,
});

/** A project with `notify` in its config, whose only desktop programs are stand-ins that run `script`. */
function notifying(source, notify, script = RECORDS) {
  const programs = ["bin/notify-send", "bin/osascript"];
  const folder = project({
    "tasks.ts": source,
    "tdrun.yaml": JSON.stringify({ on: "main", record: false, notify }),
    "ca.pem": certificates().ca,
    ...Object.fromEntries(programs.map((path) => [path, `#!/bin/sh\n${script}\n`])),
  });
  for (const path of programs) chmodSync(join(folder.dir, path), 0o755);
  const env = { PATH: join(folder.dir, "bin"), NO_PROXY: HOST, no_proxy: HOST, TDRUN_SMTP_PASSWORD: PASSWORD };
  const start = (args = [], more = {}) => folder.start(["tasks.ts", ...args], { ...env, ...more });
  return {
    ...folder,
    env,
    start,
    run: (args, more) => start(args, more).done,
    shown: () => existsSync(join(folder.dir, "argv")) ? folder.read("argv").split("\0").slice(0, -1) : undefined,
  };
}

const warningsOf = ({ stderr }) => stderr.match(/^warning: .*/gm) ?? [];

test("mails each failed task with its arguments, its stack and the tasks that it blocked", async () => {
  using server = await smtpServer({ password: PASSWORD });
  const to = ["ops@example.com", "Dev <dev@example.com>"];
  using folder = notifying(FAILING, { mail: mailTo(server, { to, user: "ci", tls: undefined, caFile: "ca.pem" }) });
  const outcome = await folder.run(["--on=worker"]);
  assert.deepEqual([outcome.status, warningsOf(outcome)], [1, []]);
  assert.deepEqual(server.logins, [{ user: "ci", secure: true }]);
  assert.equal(server.mails.length, 1);
  const [mail] = server.mails;
  assert.deepEqual([mail.from, ...mail.to], ["builds@example.com", "ops@example.com", "dev@example.com"]);
  assert.equal(mail.subject, "tdrun: tasks.ts failed: upload, lint");
  const [overview, upload, lint] = mail.text.trimEnd().split("\n\n");
  assert.match(overview, /^3 passed, 2 failed, 3 skipped in /m);
  assert.match(upload, /^FAILED upload\n {2}Error: The bucket is full\n +at .*tasks\.ts:5:/);
  assert.match(upload, /caused by RangeError: over quota/);
  assert.match(upload, /called with: "site\.tar", \{ region: 'eu' \}/);
  assert.match(upload, /blocked: verify, announce$/);
  assert.match(lint, /^FAILED lint\n[^]*blocked: merge$/);
});

test("mails over implicit TLS, with a config's own spelling, folder and password variable", async () => {
  using server = await smtpServer({ password: "another", secure: true });
  using folder = notifying(PASSING);
  folder.write({
    "ci/authority.pem": certificates().ca,
    "ci/tdrun.yaml": `notify:
  mail:
    host: ${HOST}
    port: "${server.port}"
    tls: implicit
    ca-file: authority.pem
    user: ci
    password_env: OTHER
    from: builds@example.com
    to: ops@example.com
    when: always
  webhook:
`,
  });
  const outcome = await folder.run(["--config=ci/tdrun.yaml"], { OTHER: "another" });
  assert.deepEqual([outcome.status, warningsOf(outcome)], [0, []]);
  assert.deepEqual(server.mails.map(({ subject, secure }) => [subject, secure]), [["tdrun: tasks.ts passed", true]]);
});

test("sends no password to a server that cannot encrypt or is not trusted", async () => {
  const cases = [
    [{ disabledCommands: ["STARTTLS"] }, { tls: undefined, caFile: "ca.pem" }, /STARTTLS/],
    [{}, { tls: "starttls" }, /certificate/i],
    [{ secure: true }, { tls: "implicit" }, /certificate/i],
    [{}, { tls: "starttls", caFile: "ca.pem", host: "localhost" }, /altnames|not valid for/i],
  ];
  await Promise.all(cases.map(async ([serverOptions, options, pattern]) => {
    using server = await smtpServer({ password: PASSWORD, ...serverOptions });
    using folder = notifying(PASSING, { mail: mailTo(server, { user: "ci", when: "always", ...options }) });
    const outcome = await folder.run();
    assert.equal(outcome.status, 0);
    assert.equal(warningsOf(outcome).length, 1, outcome.stderr);
    assert.match(warningsOf(outcome)[0], pattern);
    assert.deepEqual([server.logins, server.mails], [[], []]);
  }));
});

test("notifiers that fail give a warning each, without secrets, and leave the result alone", async () => {
  using smtp = await smtpServer({ password: "another" });
  using web = await webServer((response) => response.writeHead(403).end(SECRET));
  using folder = notifying(PASSING, {
    desktop: true,
    mail: mailTo(smtp, { user: "ci", when: "always" }),
    webhook: { url: `${web.url}/${SECRET}`, headers: { "X-Token": SECRET } },
  }, "echo 'No session bus' >&2; exit 3");
  const outcome = await folder.run(["--json"]);
  assert.deepEqual([outcome.status, JSON.parse(outcome.stdout).ok], [0, true]);
  const [desktop, mail, webhook] = warningsOf(outcome).sort();
  assert.match(desktop, /desktop notification failed: \S+ ended with status 3: No session bus$/);
  assert.match(mail, /mail notification failed: .*535 \*\*\* is wrong, and so is \*\*\*$/);
  assert.match(webhook, /webhook notification failed: the server answered with status 403$/);
  assert.ok(!outcome.stderr.includes(SECRET) && !outcome.stderr.includes(PASSWORD));
});

test("warns of a server that hangs up and of a program that is not installed", async () => {
  using server = await silentServer((socket) => socket.destroy());
  using folder = notifying(FAILING, { mail: mailTo(server), webhook: `http://${HOST}:${server.port}/a?key=${SECRET}` });
  const outcome = await folder.run(["--notify"], { PATH: folder.dir });
  const [desktop, mail, webhook] = warningsOf(outcome).sort();
  assert.equal(outcome.status, 1);
  assert.match(desktop, /is not installed, or not on PATH$/);
  assert.match(mail, /mail notification failed: 127\.0\.0\.1:\d+: \w/);
  assert.match(webhook, /webhook notification failed: \w/);
  assert.ok(!webhook.includes(SECRET) && !webhook.includes(HOST), webhook);
});

test("warns of a refused recipient, and follows no redirect", async () => {
  using smtp = await smtpServer();
  using web = await webServer((response) => response.writeHead(307, { location: "/elsewhere" }).end());
  const mail = mailTo(smtp, { to: ["ops@example.com", "nobody@example.com"] });
  using folder = notifying(FAILING, { mail, webhook: web.url });
  assert.match(warningsOf(await folder.run()).sort().join("\n"), /but not nobody@example\.com\n.*status 307$/);
  assert.deepEqual([smtp.mails[0].to, web.requests.length], [["ops@example.com"], 1]);
});

test("warns of a missing variable before the tasks run", async () => {
  using server = await smtpServer();
  using folder = notifying(PASSING, { mail: mailTo(server, { user: "ci" }), webhook: { urlEnv: "HOOK" } });
  const { status, stderr } = await folder.run([], { TDRUN_SMTP_PASSWORD: "", HOOK: SECRET });
  assert.equal(status, 0);
  assert.match(stderr, /mail notification is off: .* TDRUN_SMTP_PASSWORD is not set\n[^]*\[fine\] started/);
  assert.match(stderr, /webhook notification is off: .* HOOK must be a URL/);
  assert.ok(!stderr.includes(SECRET));
});

test("notifiers that hang are ended, so that a script exits by itself", async () => {
  using silent = await silentServer();
  using stalling = await smtpServer({ stall: true });
  const timeout = "1s";
  const settings = [
    { desktop: { timeout }, webhook: { url: `http://${HOST}:${silent.port}`, timeout } },
    { mail: mailTo(silent, { timeout }) },
    { mail: mailTo(silent, { timeout, tls: "implicit" }) },
    { mail: mailTo(stalling, { timeout, tls: "starttls", caFile: "ca.pem" }) },
  ];
  using folder = notifying("", undefined, "/bin/sleep 1000 & echo $! > pid; wait");
  folder.write({
    "main.ts": `${IMPORTS}Object.assign(process.env, ${JSON.stringify(folder.env)});
    const pipeline = new Pipeline([stage("bad", () => { throw new Error("no"); })], { on: "main" });
    const runs = await Promise.all(${JSON.stringify(settings)}.map((notify) => pipeline.start({ notify })));
    console.log(runs.flatMap(({ failed }) => failed).join());`,
  });
  const outcome = await folder.script("main.ts");
  assert.deepEqual([outcome.status, outcome.stdout], [0, "bad,bad,bad,bad\n"], outcome.stderr);
  assert.equal(occurrences(outcome.stderr, "failed: it did not finish in 1.00s"), 5, outcome.stderr);
  if (process.platform !== "linux" || !existsSync(join(folder.dir, "pid"))) return;
  const commandLine = `/proc/${folder.read("pid").trim()}/cmdline`;
  assert.ok(!existsSync(commandLine) || readFileSync(commandLine, "utf8") === "");
});

test("posts counts and failures, but no results, arguments or state", async () => {
  using server = await webServer();
  using folder = notifying(FAILING, { webhook: { urlEnv: "HOOK", headers: { "X-Token": SECRET } } });
  const outcome = await folder.run([], { HOOK: `http://ci:p%40ss@${HOST}:${server.port}/hook?key=1` });
  assert.deepEqual([outcome.status, warningsOf(outcome), server.requests.length], [1, [], 1]);
  const [{ method, path, headers, body }] = server.requests;
  assert.deepEqual(
    [method, path, headers["content-type"], headers["x-token"], headers.authorization],
    ["POST", "/hook?key=1", "application/json", SECRET, `Basic ${btoa("ci:p@ss")}`],
  );
  const { text, startedAt, durationMs, failures: [{ error, ...upload }, lint], ...rest } = JSON.parse(body);
  assert.match(text, /^tdrun: tasks\.ts failed\n3 passed, .*\nupload: Error: The bucket is full\nlint: TypeError/);
  assert.ok(startedAt > 0 && durationMs > 0);
  assert.deepEqual(rest, { title: "tasks.ts", ok: false, counts: { passed: 3, failed: 2, skipped: 3, cancelled: 0 } });
  assert.deepEqual(upload, { name: "upload", attempts: 1, blocked: ["verify", "announce"], blockedCount: 2 });
  assert.deepEqual([error.name, error.message, lint.blocked], ["Error", "The bucket is full", ["merge"]]);
  assert.match(error.stack, /tasks\.ts:5:/);
  assert.doesNotMatch(body, /site\.tar|region|private state/);
});

test("names and errors stay text in mail headers, the webhook and the desktop's command line", async () => {
  using smtp = await smtpServer();
  using web = await webServer();
  const names = ["-u <b>ü</b> & $(touch x) \\n\r\nBcc: other@example.com", "=?utf-8?Q?hidden?="];
  const source = `${IMPORTS}export const all = ${JSON.stringify(names)}.map((name) =>
    mark({ name }, () => { throw new Error("\\x1b[31m<!channel>\\x1b[0m\\0\\r\\n.\\r\\nQUIT"); }));`;
  using folder = notifying(source, { desktop: true, mail: mailTo(smtp), webhook: web.url });
  assert.deepEqual(warningsOf(await folder.run()), []);
  const [{ to, headers, subject, text }] = smtp.mails;
  const shownName = String.raw`-u <b>ü</b> & $(touch x) \n\r\nBcc: other@example.com`;
  assert.deepEqual([to, headers.Bcc], [["ops@example.com"], undefined]);
  assert.equal(subject, `tdrun: tasks.ts failed: ${shownName}, = ?utf-8?Q?hidden?=`);
  assert.match(headers["Content-Type"], /^text\/plain/);
  assert.ok(text.includes(`FAILED ${shownName}\n  Error: <!channel>\\u0000\n  .\n  QUIT\n`), text);

  const payload = JSON.parse(web.requests[0].body);
  assert.deepEqual(payload.failures.map(({ name }) => name), names);
  assert.match(payload.text, /&lt;b&gt;ü&lt;\/b&gt; &amp; .*&lt;!channel&gt;/);

  const [divider, title, body] = folder.shown().slice(-3);
  assert.deepEqual([divider, title, existsSync(join(folder.dir, "x"))], ["--", "tdrun: tasks.ts failed", false]);
  if (process.platform === "linux") {
    assert.ok(body.includes(String.raw`-u &lt;b&gt;ü&lt;/b&gt; &amp; $(touch x) \\n\\r\\nBcc`), body);
  }
});

test("osascript gets the texts as arguments, outside its script", () => {
  const texts = ['-e "title"', '" & (do shell script "true") & "'];
  const command = desktopCommand("darwin", ...texts);
  assert.deepEqual(command, [...desktopCommand("darwin", "", "").slice(0, -3), "--", ...texts]);
  assert.equal(command[0], "osascript");
});

test("messages stay small when thousands of tasks fail", async () => {
  using smtp = await smtpServer();
  using web = await webServer();
  const source = `${IMPORTS}
  const long = mark({ name: "long" }, () => { throw new Error(("x".repeat(1000) + "\\n").repeat(200)); });
  const many = (prefix, after) => Array.from({ length: 2000 }, (_, n) =>
    mark({ name: prefix + n, after }, () => { throw "no"; }));
  export default new Pipeline([long, ...many("bad", []), ...many("next", [long])]);`;
  using folder = notifying(source, { desktop: true, mail: mailTo(smtp), webhook: web.url });
  assert.deepEqual(warningsOf(await folder.run()), []);
  const [{ subject, text, size }, ...more] = smtp.mails;
  assert.deepEqual([subject, more], ["tdrun: tasks.ts failed: long, bad0, bad1 and 1998 more", []]);
  assert.match(text, /\(\d+ more lines\)[^]*?tasks\.ts:3:.*\n(.*\n)*? +blocked: next0, .* and 1950 more\n/);
  assert.match(text, /^Also failed: bad19, .* and 1931 more$/m);
  const { counts, failures } = JSON.parse(web.requests[0].body);
  assert.deepEqual([counts.failed, failures.length, failures[0].blockedCount], [2001, 20, 2000]);
  assert.ok(size < 40_000 && web.requests[0].body.length < 40_000 && folder.shown().at(-1).length < 1000);
});

test("tells of an interrupted run", async () => {
  using smtp = await smtpServer();
  using web = await webServer();
  const source = `${IMPORTS}export const slow = mark(() => new Promise((_, reject) => {
    setInterval(() => {}, 1000);
    context().signal.addEventListener("abort", reject);
    console.log("waiting");
  }));`;
  using folder = notifying(source, { mail: mailTo(smtp), webhook: { url: web.url, when: "failure" } });
  const running = folder.start(["--notify"]);
  await running.until(/waiting/);
  running.kill("SIGINT");
  assert.equal((await running.done).status, 130);
  assert.equal(smtp.mails[0].subject, "tdrun: tasks.ts was interrupted");
  assert.match(smtp.mails[0].text, /^Stopped: interrupted by SIGINT$[^]*^Cancelled: slow$/m);
  const { ok, abortReason, counts } = JSON.parse(web.requests[0].body);
  assert.deepEqual([ok, abortReason, counts.cancelled], [false, "interrupted by SIGINT", 1]);
  assert.equal(folder.shown().at(-2), "tdrun: tasks.ts was interrupted");
});

test("--notify adds the desktop to the config and the Pipeline, and --no-notify turns all off", async () => {
  using smtp = await smtpServer();
  using web = await webServer();
  const source =
    `${IMPORTS}export default new Pipeline([stage("fine", () => {})], { notify: { webhook: "${web.url}" } });`;
  using folder = notifying(source, { mail: mailTo(smtp, { when: "always" }) });
  const sent = async (...args) => {
    assert.deepEqual(warningsOf(await folder.run(args)), []);
    return [smtp.mails.splice(0).length, web.requests.splice(0).length, folder.shown()?.at(-2)];
  };
  assert.deepEqual(await sent("--no-notify"), [0, 0, undefined]);
  assert.deepEqual(await sent("--notify"), [1, 1, "tdrun: tasks.ts passed"]);
});

test("a run that passes sends no mail by default, and a config can turn a Pipeline's notifier off", async () => {
  using smtp = await smtpServer();
  using web = await webServer();
  const source =
    `${IMPORTS}export default new Pipeline([stage("fine", () => {})], { notify: { webhook: "${web.url}" } });`;
  using folder = notifying(source, { mail: mailTo(smtp), webhook: false, desktop: { when: "failure" } });
  assert.deepEqual(warningsOf(await folder.run()), []);
  assert.deepEqual([smtp.mails, web.requests, folder.shown()], [[], [], undefined]);
});

test("refuses a bad notify section of a config, with its line", async () => {
  const cases = [
    ["  mail:\n    hots: x", /Unknown option "hots" in "notify\.mail"\. Did you mean "host"\?\n {2}at tdrun\.yaml:3:5/],
    [`  mail:\n    host: x\n    password: ${SECRET}`, /set TDRUN_SMTP_PASSWORD.*"passwordEnv"\n {2}at tdrun\.yaml:4:5/],
    ["  desktop: true\n  mail:\n    host: x", /"notify\.mail" needs "from" and "to"\n {2}at tdrun\.yaml:3:3/],
  ];
  await Promise.all(cases.map(async ([section, pattern]) => {
    using folder = project({ "tasks.ts": PASSING, "tdrun.yaml": `notify:\n${section}\n` });
    const outcome = await folder.tdrun("tasks.ts");
    assertRefused(outcome, pattern);
    assert.ok(!outcome.stderr.includes(SECRET));
  }));
});

test("refuses bad options without showing what may be a secret", () => {
  const mail = (more) => ({ mail: mailTo({ port: 25 }, more) });
  const url = `https://example.com/${SECRET}`;
  const cases = [
    [url, /must be true, false or an object/],
    [{ email: {} }, /Did you mean "mail"/],
    [{ mail: `smtp://ci:${SECRET}@example.com` }, /must be an object with "host"/],
    [mail({ host: `ci:${SECRET}@example.com` }), /without a scheme or a port/],
    [mail({ port: 70000 }), /from 1 to 65535/],
    [mail({ to: [] }), /one or more addresses/],
    [mail({ to: "ops@example.com\r\nBcc: other@example.com" }), /must be an address/],
    [mail({ tls: true }), /"implicit", "starttls" or "none"/],
    [mail({ user: "ci", passwordEnv: SECRET }), /the name of an environment variable/],
    [mail({ passwordEnv: "OTHER" }), /needs "user"/],
    [{ webhook: `example.com/${SECRET}` }, /must be a URL/],
    [{ webhook: { url, urlEnv: "HOOK" } }, /exactly one of/],
    [{ webhook: { url, headers: { "X-Token": `${SECRET}\n` } } }, /header "X-Token" must be/],
    [{ desktop: { timeout: 0 } }, /"notify\.desktop\.timeout" must be more than 0/],
  ];
  for (const [notify, pattern] of cases) {
    assert.throws(() => new Pipeline([], { notify }), ({ name, message }) => {
      assert.match(message, pattern);
      return name === "UsageError" && !message.includes(SECRET);
    });
  }
});

test("tells what a failed item has blocked, and of a teardown that failed", async () => {
  using server = await webServer();
  using folder = notifying(
    `${IMPORTS}
    const login = stage("login", () => {}).teardown(() => { throw new Error("still in"); });
    const parse = stage("parse", (file) => { if (file === "b") throw new Error("bad file"); }).after(login);
    export default stage("total", () => {})(stage("clean", () => {}).map(parse.map(["a", "b"])));`,
    { webhook: server.url },
  );
  assert.deepEqual(warningsOf(await folder.run()), []);
  const { failures } = JSON.parse(server.requests[0].body);
  assert.deepEqual(failures.map(({ name, blocked }) => [name, blocked]), [
    ["login:teardown", []],
    ["parse[b]", ["clean[b]", "clean", "total"]],
    ["parse", ["clean", "total"]],
  ]);
});
