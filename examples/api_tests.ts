// An ordered test suite for a small HTTP service, which it starts on the main thread.
//
//   tdrun examples/api_tests.ts [--tags=smoke] [--user=NAME]
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { log, mark, type State, withLock } from "tdrun";

type Suite = State<{ url: string; user: string; requests: number }>;

export async function setupState(state: Suite) {
  const users = new Set<string>();
  const server = createServer(({ method, url = "" }, response) => {
    if (method === "PUT") users.add(url);
    const found = url === "/health" || (method === "DELETE" ? users.delete(url) : users.has(url));
    response.writeHead(found ? 200 : 404).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  state.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  state.user ??= "ada";
  state.requests = 0;
}

async function expectStatus(state: Suite, method: string, path: string, expected: number) {
  const { status } = await fetch(state.url + path, { method });
  await withLock(() => state.requests += 1);
  log.info(method, path, status);
  assert.equal(status, expected);
}

export const health = mark({ tags: "smoke" }, (state: Suite) => expectStatus(state, "GET", "/health", 200));

export const unknownUser = mark({ after: [health], tags: "smoke" }, (state: Suite) => {
  return expectStatus(state, "GET", "/users/-", 404);
});

export class Users {
  @mark({ after: [health] })
  create(state: Suite) {
    return expectStatus(state, "PUT", `/users/${state.user}`, 200);
  }

  @mark({ after: ["create"] })
  read(state: Suite) {
    return expectStatus(state, "GET", `/users/${state.user}`, 200);
  }

  @mark({ after: ["read"] })
  async remove(state: Suite) {
    await expectStatus(state, "DELETE", `/users/${state.user}`, 200);
    await expectStatus(state, "GET", `/users/${state.user}`, 404);
  }
}
