import { resolve } from "node:path";
import { badValue, type Check } from "../checks.ts";
import { isPlainObject } from "../objects.ts";
import type { Trace } from "../runtime/stack.ts";
import { isUsageError, type UsageError } from "../usage_error.ts";
import { didYouMean, quote } from "../wording.ts";
import type { Document } from "./document.ts";
import { positionIn } from "./text_file.ts";

/** A value of a document together with its place, so that whatever is wrong with it can be pointed at. */
export class SourcePosition {
  readonly document: Document;
  readonly value: unknown;
  readonly #offset: number;
  readonly #keyOffset: number;
  /** The entries of a mapping that is put together from several. */
  #parts: ReadonlyMap<string, SourcePosition> | undefined;

  constructor(document: Document, value: unknown, offset: number, keyOffset: number = offset) {
    this.document = document;
    this.value = value;
    this.#offset = offset;
    this.#keyOffset = keyOffset;
  }

  /** As `pipeline.yaml:3:14`. */
  get position(): string {
    return positionIn(this.document.path, this.document.text, this.#offset);
  }

  /** Its place as a stack trace, which is how a task keeps where it was written. */
  get trace(): Trace {
    const [{ path, text }, offset] = [this.document, this.#offset];
    const file = resolve(path);
    return {
      get stack() {
        return `Error\n    at ${positionIn(file, text, offset)}`;
      },
    };
  }

  /** The key that it stands under. */
  get key(): SourcePosition {
    return new SourcePosition(this.document, this.value, this.#keyOffset);
  }

  /** A place inside a string. It is the string's own, unless the file spells that part of it just as it reads. */
  within(offset: number): SourcePosition {
    const { text } = this.document;
    const start = this.#offset + (/["']/.test(text[this.#offset]) ? 1 : 0);
    const isExact = typeof this.value === "string" && text.startsWith(this.value.slice(0, offset + 1), start);
    return isExact ? new SourcePosition(this.document, this.value, start + offset) : this;
  }

  /** An error at its place. */
  error(message: string): UsageError {
    return this.document.error(message, this.#offset);
  }

  /** Its value as `check` returns it. */
  check<T>(check: Check<T>, label: string): T {
    try {
      return check(this.value, label);
    } catch (error) {
      throw isUsageError(error) ? this.error(error.message) : error;
    }
  }

  /** Calls `action`. An error of the user's that has no position gets this one. */
  async locate<T>(action: () => T): Promise<Awaited<T>> {
    try {
      return await action();
    } catch (error) {
      const isUsers = isUsageError(error) ? !error.position : (error as Error).name === "DataError";
      throw isUsers ? this.error((error as Error).message) : error;
    }
  }

  /** Itself, unless it is left empty. */
  get given(): SourcePosition | undefined {
    return this.value === null || this.value === undefined ? undefined : this;
  }

  /** Another value at its place. */
  with(value: unknown): SourcePosition {
    return new SourcePosition(this.document, value, this.#offset, this.#keyOffset);
  }

  /** `later` in its place. Where both are mappings, it is merged in key by key. */
  updated(later: SourcePosition): SourcePosition {
    if ([this, later].some(({ value, tagged }) => tagged || !isPlainObject(value))) return later;
    const parts = this.entries("");
    for (const [key, part] of later.entries("")) parts.set(key, parts.get(key)?.updated(part) ?? part);
    const merged = later.with(Object.fromEntries([...parts].map(([key, { value }]) => [key, value])));
    merged.#parts = parts;
    return merged;
  }

  #child(key: string | number): SourcePosition {
    const container = this.value as Record<string | number, unknown>;
    // What a merge key has brought in has no place of its own.
    const [keyOffset, offset] = this.document.offsetsOf(container, key) ?? [this.#offset, this.#offset];
    const child = new SourcePosition(this.document, container[key], offset, keyOffset);
    return child.tagged
      ? new SourcePosition(this.document, child.value, child.tagged.content.#keyOffset, keyOffset)
      : child;
  }

  /** Its tag and what that is put on, if it has one. */
  get tagged(): { readonly tag: string; readonly content: SourcePosition } | undefined {
    if (!isPlainObject(this.value)) return undefined;
    const mapping = this.value;
    const tag = this.document.tags.find((tag) => Object.hasOwn(mapping, tag));
    if (tag === undefined || Object.keys(mapping).length > 1) return undefined;
    const [offset] = this.document.offsetsOf(mapping, tag) ?? [this.#offset];
    return { tag, content: new SourcePosition(this.document, mapping[tag], offset) };
  }

  /** The items of a list. */
  items(label: string): SourcePosition[] {
    if (!Array.isArray(this.value)) throw this.error(badValue(label, "a list", this.value).message);
    return this.value.map((_, index) => this.#child(index));
  }

  /** The items of a list, or else itself as the only one. */
  oneOrMore(): SourcePosition[] {
    return Array.isArray(this.value) ? this.items("") : [this];
  }

  /** The entries of a mapping. */
  entries(label: string): Map<string, SourcePosition> {
    if (!isPlainObject(this.value) || this.tagged) {
      throw this.error(badValue(label, "a mapping of keys and values", this.value).message);
    }
    return new Map(this.#parts ?? Object.keys(this.value).map((key) => [key, this.#child(key)]));
  }

  /** The entries of a mapping that may have only the `known` keys. One that is left empty counts as not given. */
  fields(label: string, known: readonly string[]): Map<string, SourcePosition> {
    return knownFields(this.entries(label), known);
  }
}

/** Those of `entries` that have a value. A key that is not `known` is refused. */
export function knownFields(
  entries: ReadonlyMap<string, SourcePosition>,
  known: readonly string[],
): Map<string, SourcePosition> {
  for (const [key, position] of entries) {
    if (!known.includes(key)) {
      throw position.key.error(
        `Unknown key ${quote(key)}${didYouMean(key, known) || `. The keys are ${known.join(", ")}`}`,
      );
    }
  }
  return new Map([...entries].filter(([, { given }]) => given));
}
