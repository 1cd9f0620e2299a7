import { sharedAcrossCopies, type Undo } from "../runtime/realm.ts";

/** A text that must not be shown. */
export interface Secret {
  readonly text: string;
  /** Set if nobody asked for it, and only the name of its key suggests it. */
  readonly isGuess?: boolean;
  /** The name by which it was asked for. */
  readonly name?: string;
}

const thread = sharedAcrossCopies("secrets", () => ({
  all: [] as Secret[],
  /** For each text, whether it is only a guess. */
  texts: new Map<string, boolean>(),
  names: [] as string[],
  found: new Set<string>(),
  listeners: [] as ((secret: Secret) => void)[],
}));

/** The secrets that this thread has learned of, in order. It never forgets one. */
export const knownSecrets: readonly Secret[] = thread.all;

/** The names of the variables and keys that are asked to be masked. */
export const secretNames: readonly string[] = thread.names;

/** Makes a secret known on this thread. */
export function addSecret(secret: Secret): void {
  const { text, isGuess = false, name } = secret;
  const wasGuess = thread.texts.get(text);
  const isKnown = wasGuess === false || (wasGuess && isGuess);
  if (isKnown && (name === undefined || thread.found.has(name))) return;
  if (name !== undefined) thread.found.add(name);
  thread.texts.set(text, isGuess);
  thread.all.push(secret);
  for (const listener of thread.listeners) listener(secret);
}

/** Calls `listener` with each secret that this thread learns of from now on. */
export function onSecret(listener: (secret: Secret) => void): void {
  thread.listeners.push(listener);
}

/** Adds to {@link secretNames} until undone. */
export function nameSecrets(names: readonly string[]): Undo {
  thread.names.push(...names);
  return () => names.forEach((name) => thread.names.splice(thread.names.indexOf(name), 1));
}

/** Whether a variable or a key of this name has been seen. */
export function isNameFound(name: string): boolean {
  return thread.found.has(name);
}
