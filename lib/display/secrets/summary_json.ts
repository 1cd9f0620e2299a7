import { setOwn } from "../../base/objects.ts";
import { knownSecrets } from "../../base/secrets/known_secrets.ts";
import { MASK, maskDeclared } from "../../base/secrets/mask.ts";
import type { Summary } from "../../engine/schedule/summary.ts";
import { toJson } from "../console/json.ts";
import { shownSummary } from "./masked_events.ts";

/** Parsed JSON without the secrets that were asked for. */
function maskedData(data: unknown): unknown {
  if (typeof data === "string") return maskDeclared(data);
  if (typeof data === "number") return maskDeclared(String(data)) === MASK ? MASK : data;
  if (typeof data !== "object" || data === null) return data;
  if (Array.isArray(data)) return data.map(maskedData);
  const record = {};
  const uses = new Map<string, number>();
  for (const [key, value] of Object.entries(data)) {
    const masked = maskDeclared(key);
    const use = uses.set(masked, (uses.get(masked) ?? 0) + 1).get(masked)!;
    setOwn(record, use > 1 ? `${masked} (${use})` : masked, maskedData(value));
  }
  return record;
}

/** What `--json` prints. Programs read its `state` and `results`, so a secret that is only guessed stays in those. */
export function summaryJson(summary: Summary): string {
  const shown = shownSummary(summary);
  if (knownSecrets.every(({ isGuess }) => isGuess)) return toJson(shown);
  const [results, state] = [summary.results, summary.state].map((data) => maskedData(JSON.parse(toJson(data, 0))));
  return toJson({ ...shown, results, state });
}
