import type { Secret } from "./known_secrets.ts";
import { SECRET_ENDING } from "./secret_keys.ts";
import { spellingsOf } from "./spellings.ts";

/** Where a text holds a secret, or a part of one. */
export interface Find {
  readonly start: number;
  readonly end: number;
  readonly isGuess: boolean;
}

/** Spellings are indexed by this many characters. A shorter one counts only as a word of its own. */
const START = 4;

/** A shorter guess, such as `test`, counts only after the name of its key. */
const SHORTEST_GUESS = 6;

const AFTER_KEY = new RegExp(`${SECRET_ENDING}["']?\\s*[:=]\\s*["']?$`, "i");
const WORD = /[\p{L}\p{N}]/u;

/** What a preview or `inspect` leaves where it has cut a string. */
const CUT = /…|['"`]\.\.\. \d+ more char/y;

function hashAt(text: string, at: number): number {
  return (text.charCodeAt(at) * 29791 + text.charCodeAt(at + 1) * 961 + text.charCodeAt(at + 2) * 31 +
    text.charCodeAt(at + 3)) & 0xffff;
}

function isCutAt(text: string, at: number): boolean {
  CUT.lastIndex = at;
  return CUT.test(text);
}

/** Finds secrets in one pass over a text, however many there are. */
export class SecretFinder {
  /** For each spelling, whether it is only that of a guess. */
  readonly #long = new Map<string, boolean>();
  readonly #short = new Map<string, boolean>();
  readonly #byStart: (string[] | undefined)[] = new Array(0x10000).fill(undefined);

  /** Looks for this one too. */
  add({ text, isGuess = false }: Secret): void {
    const isShort = text.trim().length < (isGuess ? SHORTEST_GUESS : START);
    for (const form of spellingsOf(text)) {
      const forms = isShort ? this.#short : this.#long;
      if (!isShort && !forms.has(form)) (this.#byStart[hashAt(form, 0)] ??= []).push(form);
      forms.set(form, isGuess && forms.get(form) !== false);
    }
  }

  /** All finds, which may overlap, in no order. */
  find(text: string): Find[] {
    const finds: Find[] = [];
    this.#findStarts(text, finds);
    this.#findEnds(text, finds);
    this.#findWords(text, finds);
    return finds;
  }

  /** Whole secrets, and those whose end was cut off. */
  #findStarts(text: string, finds: Find[]): void {
    for (let start = 0; start + START <= text.length; start++) {
      const forms = this.#byStart[hashAt(text, start)];
      if (!forms) continue;
      for (const form of forms) {
        let length = 0;
        while (length < form.length && form.charCodeAt(length) === text.charCodeAt(start + length)) length++;
        if (length === form.length || (length >= START && isCutAt(text, start + length))) {
          finds.push({ start, end: start + length, isGuess: this.#long.get(form)! });
        }
      }
    }
  }

  /** Secrets whose start was cut off. */
  #findEnds(text: string, finds: Find[]): void {
    for (let start = 0; (start = text.indexOf("…", start) + 1) > 0 && start + START <= text.length;) {
      const first = text.slice(start, start + START);
      for (const [form, isGuess] of this.#long) {
        for (let at = 0; (at = form.indexOf(first, at + 1)) > 0;) {
          if (text.startsWith(form.slice(at), start)) finds.push({ start, end: start + form.length - at, isGuess });
        }
      }
    }
  }

  #findWords(text: string, finds: Find[]): void {
    for (const [form, isGuess] of this.#short) {
      for (let start = -1; (start = text.indexOf(form, start + 1)) >= 0;) {
        const end = start + form.length;
        if (WORD.test(text.charAt(start - 1) + text.charAt(end))) continue;
        if (!isGuess || AFTER_KEY.test(text.slice(Math.max(0, start - 32), start))) finds.push({ start, end, isGuess });
      }
    }
  }

  /** From where on `text` could be the start of a secret. Its length if it cannot. */
  openFrom(text: string): number {
    let from = text.length;
    for (const form of [...this.#long.keys(), ...this.#short.keys()]) {
      for (let at = text.length - form.length; (at = text.indexOf(form[0], at + 1)) >= 0 && at < from;) {
        if (form.startsWith(text.slice(at))) from = at;
      }
    }
    return from;
  }
}
