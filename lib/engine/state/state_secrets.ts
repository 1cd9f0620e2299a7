import process from "node:process";
import type { Undo } from "../../base/runtime/realm.ts";
import { addSecret, isNameFound, secretNames } from "../../base/secrets/known_secrets.ts";
import { noteSecretVariables } from "../../base/secrets/secret.ts";
import { isSecretKey, noteSecretsOf } from "../../base/secrets/secret_keys.ts";
import { didYouMean, quote } from "../../base/wording.ts";
import { decode } from "../values/decode.ts";
import { getKept, keptEntries } from "../values/lazy_record.ts";
import { Value } from "../values/value.ts";

/** A larger value is not decoded just to look inside. The task that reads it does that. */
const MOST_BYTES = 64 * 1024;

/** `DEPLOY_TOKEN`, `S3_KEY` or `db.password`, unlike the value that `--secret $TOKEN` passes by mistake. */
const LOOKS_LIKE_NAME = /^(?:[A-Z][A-Z\d]*(?:_[A-Z\d]+)+|[A-Z]{1,15}|[a-z]{1,15}(?:[A-Z_.-][a-z]{2,15}){0,3})$/;

const watched = new Set<object>();

/** Takes in the variables that are asked to be masked, and the secrets of these keys of the state. */
export function noteKeySecrets(entries: Iterable<readonly [string, unknown]>): void {
  noteSecretVariables();
  for (const [key, kept] of entries) {
    if (key === "results") continue;
    if (!(kept instanceof Value)) noteSecretsOf(key, kept);
    else if (kept.size <= MOST_BYTES || isSecretKey(key)) noteSecretsOf(key, plainDataOf(kept));
  }
}

/** Takes in the secrets of a whole state. */
export function noteStateSecrets(state: object): void {
  noteKeySecrets(keptEntries(state));
  // What `--secret=VALUE` gives is a secret itself, unless it names one.
  const text = getKept(state, "secret");
  if (typeof text === "string" && secretNames.includes(text) && !isNameFound(text)) addSecret({ text, isGuess: true });
}

/** The plain data of a value. Registered types stay closed, since their `decode` is the user's code. */
function plainDataOf(value: Value): unknown {
  try {
    return value.trySnapshot() ? decode(value.pack("the value"), { unopened: true }) : value.own;
  } catch {
    return undefined;
  }
}

/** Until undone, {@link refreshSecrets} looks at `state`, which code outside any task is changing. */
export function watchStateSecrets(state: object): Undo {
  watched.add(state);
  return () => {
    watched.delete(state);
    noteStateSecrets(state);
  };
}

/** Takes in what code outside any task has put into variables and the state. */
export function refreshSecrets(): void {
  noteSecretVariables();
  watched.forEach(noteStateSecrets);
}

/** A warning for each of `names` that no variable and no key has had. It repeats none that may be a secret itself. */
export function describeUnusedNames(names: readonly string[], state: object): string[] {
  const unused = names.filter((name) => !isNameFound(name));
  const isAlsoKey = Object.hasOwn(state, "secret");
  return [
    ...new Set(unused.map((name) => {
      const subject = LOOKS_LIKE_NAME.test(name) && !isAlsoKey ? `The secret ${quote(name)}` : "The name of a secret";
      const hint = didYouMean(name, [...Object.keys(process.env), ...Object.keys(state)]) ||
        (isAlsoKey ? '. To only set the key "secret", write --set secret=VALUE' : "");
      return `${subject} is neither a variable nor a key of the state, so nothing is masked by that name${hint}`;
    })),
  ];
}
