import type { Routes } from "../../server/routes.ts";

/**
 * Asks the server of `tdrun ui`.
 *
 * @throws {Error} with a message for the reader.
 */
export async function ask<Name extends keyof Routes>(
  name: Name,
  request: Parameters<Routes[Name]>[0],
): Promise<Awaited<ReturnType<Routes[Name]>>> {
  const headers = { authorization: `Bearer ${new URLSearchParams(location.search).get("token")}` };
  const response = await fetch(`/api/${name}`, { method: "POST", headers, body: JSON.stringify(request) }).catch(() => {
    throw new Error("tdrun ui does not answer. Start it again, and open the address that it prints");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}
