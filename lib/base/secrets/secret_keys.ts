// Finds secrets by the names of the keys that hold them.
import { isPlainObject } from "../objects.ts";
import { addSecret, secretNames } from "./known_secrets.ts";
import { declareSecret } from "./secret.ts";

/** How the name of a key ends that holds a secret, as the source of a pattern. */
export const SECRET_ENDING = "(?:token|passw(?:or)?ds?|passphrase|secrets?|(?:api|access|private|secret)[_-]?key)";

const HOLDS_SECRET = new RegExp(`${SECRET_ENDING}$`, "i");
const MENTIONS_SECRET = new RegExp(`${SECRET_ENDING}(?!i[sz]|ar)`, "i");

/** A long run of letters and digits, unlike a word, a path or an address. */
const RANDOM = /^(?=.*\d)(?=.*[a-z])\w[\w+=~-]{15}[\w+=~./-]*$/i;
const SWITCH = /^(?:true|false|yes|no|on|off|none|null|undefined|\d{0,3})$/i;

/** The search runs for each key that a task touches, so it keeps to what settings look like and leaves data alone. */
const [MOST_DEPTH, MOST_ITEMS, MOST_KEYS] = [6, 16, 500];

/** Which strings count under a key: none, those that look random, or all. */
type Suspicion = "none" | "random" | "all";

function suspicionOf(key: string, value: unknown, outer: Suspicion): Suspicion {
  if (outer === "all" || !MENTIONS_SECRET.test(key)) return outer;
  // An object under `token` also has a type and a scope, and a number there is a count.
  return HOLDS_SECRET.test(key) && (typeof value === "string" || !/token$/i.test(key)) ? "all" : "random";
}

/** Returns how many more keys may be looked at. */
function search(key: string, value: unknown, path: string, outer: Suspicion, depth: number, room: number): number {
  for (const name of secretNames) if (name === key || name === path) declareSecret(value, name);
  if (typeof value === "string" || typeof value === "number") {
    const suspicion = suspicionOf(key, value, outer);
    if (suspicion === "none") return room;
    const text = String(value);
    if (suspicion === "all" ? !SWITCH.test(text) : RANDOM.test(text)) addSecret({ text, isGuess: true });
  } else if (depth < MOST_DEPTH && (Array.isArray(value) || isPlainObject(value))) {
    const suspicion = suspicionOf(key, value, outer);
    for (const inner of Object.keys(Array.isArray(value) ? value.slice(0, MOST_ITEMS) : value)) {
      if (room-- <= 0) break;
      // Without calling a getter.
      const part = Object.getOwnPropertyDescriptor(value, inner)?.value;
      room = search(inner, part, secretNames.length > 0 ? `${path}.${inner}` : "", suspicion, depth + 1, room);
    }
  }
  return room;
}

/** Whether a key is asked to be masked, in whole or in part, or its name suggests that. */
export function isSecretKey(key: string): boolean {
  return MENTIONS_SECRET.test(key) || secretNames.some((name) => name === key || name.startsWith(`${key}.`));
}

/** Takes in the secrets of a key of the state, and of the keys inside it. Returns how many of those it saw. */
export function noteSecretsOf(key: string, value: unknown): number {
  // `--secret=NAME` also sets this key.
  if (key === "secret" && secretNames.includes(value as string)) return 0;
  const room = secretNames.length > 0 ? 100 * MOST_KEYS : MOST_KEYS;
  return room - search(key, value, key, "none", 0, room);
}
