import { setOwn } from "../objects.ts";
import { UsageError } from "../usage_error.ts";
import { quote } from "../wording.ts";
import { positionIn } from "./text_file.ts";

/** How deep lists and mappings may be nested. */
export const MAX_DEPTH = 200;

/** Where an entry of a mapping or a list starts, and where its value does. */
export type Offsets = readonly [key: number, value: number];

/** The data of a JSON or YAML file, and where in the file its parts are. Both formats build it by the same rules. */
export class Document {
  readonly path: string;
  readonly text: string;
  /** Undefined for a file that holds nothing. */
  value: unknown;
  /** The YAML tags that it may use. `!tag value` is read as `{ "!tag": value }`, which is how JSON writes it. */
  readonly tags: readonly string[];
  /** Whether a program may have written it. Then a long integer is a BigInt, and JSON may hold NaN and Infinity. */
  readonly isOutput: boolean;
  readonly #offsets = new WeakMap<object, Map<string | number, Offsets>>();
  readonly #spellings = new WeakMap<object, Map<string | number, string>>();

  constructor(path: string, text: string, tags: readonly string[] = [], isOutput: boolean = false) {
    this.isOutput = isOutput;
    this.tags = tags;
    this.path = path;
    this.text = text;
  }

  /** An error at `offset` in the text. Data that comes from code has neither a path nor a text. */
  error(message: string, offset: number): UsageError {
    return new UsageError(message, this.path ? positionIn(this.path, this.text, offset) : undefined);
  }

  /** Where `key` of one of this document's mappings is written, as `state.json:3:14`. */
  positionOf(mapping: object, key: string): string {
    const offset = this.offsetsOf(mapping, key)?.[0];
    return offset === undefined ? this.path : positionIn(this.path, this.text, offset);
  }

  /** Where an entry of one of this document's mappings or lists is written. */
  offsetsOf(container: object, key: string | number): Offsets | undefined {
    return this.#offsets.get(container)?.get(key);
  }

  #offsetsIn(container: object): Map<string | number, Offsets> {
    return this.#offsets.get(container) ?? this.#offsets.set(container, new Map()).get(container)!;
  }

  /** How a number in a mapping or a list is written, if that is lost in its value, as the zero of `3.10` is. */
  spellingOf(container: object, key: string | number): string | undefined {
    return this.#spellings.get(container)?.get(key);
  }

  /** For each key of a mapping whose number a command would get otherwise than it is written, the warning of that. */
  respelledIn(mapping: object): [key: string, warning: string][] {
    return [...this.#spellings.get(mapping) ?? []].map(([key, spelling]) => [
      String(key),
      `A command gets the number ${spelling} as ${
        Number(spelling)
      }. Put it in quotes if it is text, such as a version` +
      `\n  at ${this.positionOf(mapping, key as string)}`,
    ]);
  }

  /** Notes the {@link spellingOf} an entry, or that it has none. */
  setSpelling(container: object, key: string | number, spelling: string | undefined): void {
    const known = this.#spellings.get(container);
    if (spelling === undefined) known?.delete(key);
    else this.#spellings.set(container, (known ?? new Map()).set(key, spelling));
  }

  /** Adds an item to a list. */
  addItem(list: unknown[], value: unknown, offset: number): void {
    this.#offsetsIn(list).set(list.push(value) - 1, [offset, offset]);
  }

  /** Adds a key to a mapping. A key that is written twice is refused, because one of its values would be lost. */
  addEntry(
    mapping: Record<string, unknown>,
    key: string,
    value: unknown,
    offset: number,
    valueOffset: number = offset,
  ): void {
    const offsets = this.#offsetsIn(mapping);
    if (offsets.has(key)) {
      throw this.error(`The key ${quote(key)} is given twice (first at ${this.positionOf(mapping, key)})`, offset);
    }
    offsets.set(key, [offset, valueOffset]);
    setOwn(mapping, key, value);
  }

  /** Refuses nesting past {@link MAX_DEPTH}. */
  checkDepth(depth: number, offset: number): void {
    if (depth > MAX_DEPTH) throw this.error(`The data is nested deeper than the limit of ${MAX_DEPTH} levels`, offset);
  }

  /** The number that is written as `source`. Refuses one that would be read as something else than it says. */
  number(value: number, source: string, offset: number): number | bigint {
    const whole = /^[-+]?\d+$/.test(source);
    if (whole && /^[-+]?0\d/.test(source)) {
      throw this.error(`${source} could be a code, an octal or a decimal number. Quote it, or drop the zero`, offset);
    }
    const isKept = Number.isSafeInteger(value) || (/0{4}$/.test(source) && String(value) === source);
    if (whole && !isKept && this.isOutput) return BigInt(source);
    if ((whole && !isKept) || (!Number.isFinite(value) && /\d/.test(source))) {
      throw this.error(`${source.slice(0, 40)} is too large to be kept exactly as a number. Quote it`, offset);
    }
    return value;
  }
}
