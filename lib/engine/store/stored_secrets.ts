// A task that is reused does not call `secret` again, so an entry lists the secrets that its own values hold.
import { Buffer } from "node:buffer";
import { addSecret, knownSecrets, type Secret } from "../../base/secrets/known_secrets.ts";
import { mask, secretsIn } from "../../base/secrets/mask.ts";
import type { OutputKind } from "../execute/executor.ts";
import { isEncoded, type Packed } from "../values/format.ts";

/** In the head of an entry. */
export interface StoredSecrets {
  /** Only text that the entry holds anyway. */
  readonly secrets?: readonly Secret[];
}

/** Bytes are searched in pieces, which overlap by more than a secret's line is long. */
const [PIECE, OVERLAP] = [16 * 2 ** 20, 64 * 1024];

/** The strings of a value lie in its bytes in one of three encodings, so it need not be decoded. */
function* textsOf(packed: Packed): Generator<string> {
  if (!isEncoded(packed)) return yield String(packed);
  const bytes = Buffer.from(packed.bytes.buffer, packed.bytes.byteOffset, packed.bytes.length);
  for (let at = 0; at < bytes.length; at += PIECE) {
    const piece = Buffer.from(bytes.subarray(at, at + PIECE + OVERLAP));
    yield piece.toString("latin1");
    if (knownSecrets.some(({ text }) => /[^\0-\x7f]/.test(text))) yield piece.toString("utf8");
    yield piece.toString("utf16le");
    yield piece.toString("utf16le", 1);
  }
}

/** `head`, with the secrets that `values` hold if there are any. */
export function withSecrets<Head extends object>(head: Head, values: readonly Packed[] | undefined): Head {
  if (knownSecrets.length === 0 || !values) return head;
  const found = new Map<string, Secret>();
  for (const packed of values) {
    for (const text of textsOf(packed)) for (const secret of secretsIn(text)) found.set(secret.text, secret);
  }
  return found.size > 0 ? { ...head, secrets: [...found.values()] } : head;
}

/** Makes the secrets of an entry known again. */
export function restoreSecrets({ secrets }: StoredSecrets): void {
  secrets?.forEach(addSecret);
}

/** A task's output as it is stored. A later run may no longer know the secrets of this one. */
export function maskedLog(log: readonly [OutputKind, string][]): readonly [OutputKind, string][] {
  return knownSecrets.length === 0 ? log : log.map(([kind, text]) => [kind, mask(text)]);
}
