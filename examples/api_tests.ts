// An ordered test suite for a small HTTP service. The server and a user are set up for the tests that need them, also
// under a filter or when only the failures run again, and are gone afterwards.
//
//   tdrun examples/api_tests.ts [--tags=smoke] [--resume] [--user=NAME]
import assert from "node:assert/strict";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { context, log, mark, service, stage, type State, withLock } from "tdrun";

type Suite = State<{ user: string; requests: number }, { url: string; create: string }>;

export function setupState(state: Suite) {
  state.user ??= "ada";
  state.requests = 0;
}

const url = stage("url", async () => {
  const probe = createServer();
  await once(probe.listen(0, "127.0.0.1"), "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return `http://127.0.0.1:${port}`;
});

// A project would write "node server.mjs". This takes the runtime that is at hand, which may be tdrun's own binary.
const runtime = "Deno" in globalThis ? [process.execPath, "run", "--allow-net"] : [process.execPath];
const script = fileURLToPath(new URL("api_tests/server.mjs", import.meta.url));
const server = service("server", [...runtime, script, url], { ready: url, env: { BUN_BE_BUN: "1" } });

async function expectStatus(method: string, path: string, expected: number) {
  const { state } = context<Suite>();
  const { status } = await fetch(state.results.url + path, { method });
  await withLock(() => state.requests += 1);
  log.info(method, path, status);
  assert.equal(status, expected);
}

export const health = mark({ after: [server], tags: "smoke" }, () => expectStatus("GET", "/", 200));

export const unknownUser = mark({ after: [health], tags: "smoke" }, () => expectStatus("GET", "/users/-", 404));

export const create = mark(
  { after: [health], teardown: (path: string) => expectStatus("DELETE", path, 200) },
  async (state: Suite) => {
    const path = `/users/${encodeURIComponent(state.user)}`;
    await expectStatus("PUT", path, 200);
    return path;
  },
);

export class Users {
  @mark({ after: [create], tags: "users" })
  read(state: Suite) {
    return expectStatus("GET", state.results.create, 200);
  }

  @mark({ after: ["read"], tags: "users" })
  replace(state: Suite) {
    return expectStatus("PUT", state.results.create, 200);
  }
}
