import { type Find, SecretFinder } from "./finder.ts";
import { knownSecrets, type Secret } from "./known_secrets.ts";

/** What is shown in place of a secret. */
export const MASK = "***";

// deno-lint-ignore no-control-regex
const STYLES = /\x1b\[[\d;]*[mK]/g;

let finder: SecretFinder | undefined;
let learned = 0;

function currentFinder(): SecretFinder {
  finder ??= new SecretFinder();
  while (learned < knownSecrets.length) finder.add(knownSecrets[learned++]);
  return finder;
}

/** Also those with colour inside, as `grep` adds it: a report drops the colour, and would join the parts. */
function findAll(text: string): Find[] {
  const finds = currentFinder().find(text);
  const hidden = text.includes("\x1b") ? currentFinder().find(text.replace(STYLES, "")) : [];
  if (hidden.length > 0) {
    const isStyle = new Uint8Array(text.length);
    for (const { 0: style, index } of text.matchAll(STYLES)) isStyle.fill(1, index, index + style.length);
    const places = [...isStyle.keys()].filter((at) => !isStyle[at]);
    for (const find of hidden) finds.push({ ...find, start: places[find.start], end: places[find.end - 1] + 1 });
  }
  return finds.sort((a, b) => a.start - b.start);
}

/** Finds that overlap get one stand-in together. */
function cover(text: string, finds: readonly Find[], standIn: (secret: string) => string = () => MASK): string {
  let [masked, done] = ["", 0];
  for (let next = 0; next < finds.length;) {
    let { start, end } = finds[next++];
    while (finds[next]?.start < end) end = Math.max(end, finds[next++].end);
    masked += text.slice(done, start) + standIn(text.slice(start, end));
    done = end;
  }
  return masked + text.slice(done);
}

/** `text` with what `standIn` gives for each secret. */
export function replaceSecrets(text: string, standIn: (secret: string) => string): string {
  return cover(text, findAll(text), standIn);
}

/** `text` without the secrets that this thread knows. */
export function mask(text: string): string {
  return knownSecrets.length === 0 ? text : cover(text, findAll(text));
}

/** `text` without the secrets that were asked for. Those that are only guessed stay. */
export function maskDeclared(text: string): string {
  return knownSecrets.length === 0 ? text : cover(text, findAll(text).filter(({ isGuess }) => !isGuess));
}

/** Masks a text that will go on. Its end is held back as it is, if that could be the start of a secret. */
export function maskUnfinished(text: string): { shown: string; held: string } {
  const finds = findAll(text);
  let from = currentFinder().openFrom(text);
  for (const { start, end } of finds.toReversed()) if (start < from && end > from) from = start;
  return { shown: cover(text.slice(0, from), finds.filter(({ end }) => end <= from)), held: text.slice(from) };
}

/** The secrets in `text`, as it spells them. */
export function secretsIn(text: string): Secret[] {
  return currentFinder().find(text).map(({ start, end, isGuess }) => ({ text: text.slice(start, end), isGuess }));
}
