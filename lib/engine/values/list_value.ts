import type { EncodeOptions } from "./encode.ts";
import type { Encoded } from "./format.ts";
import { pack, unpack } from "./packing.ts";
import { made, ownOf, Value } from "./value.ts";

/** An array of results that keeps the bytes of each, so that making it decodes and encodes nothing. */
export class ListValue extends Value {
  /** Values and primitives. */
  readonly items: readonly unknown[];
  #own: unknown[] | undefined;

  constructor(items: readonly unknown[]) {
    super(undefined);
    this.items = items;
  }

  override get size(): number {
    return this.items.reduce<number>((sum, item) => sum + (item instanceof Value ? item.size : 8), 0);
  }

  override pack(label: string, options?: EncodeOptions): Encoded {
    const open = (item: unknown) =>
      item instanceof Value && item.trySnapshot() ? unpack(item.pack(label), { unopened: true }) : ownOf(item);
    return this.encoded ??= pack(this.items.map(open), label, options) as Encoded;
  }

  override trySnapshot(): boolean {
    return this.items.every((item) => !(item instanceof Value) || item.trySnapshot());
  }

  override get own(): unknown {
    return this.#own ??= this.items.map(ownOf);
  }

  override read(): unknown {
    return this.items.map((item) => item instanceof Value ? item.read() : item);
  }

  /** Its items are so already, and each reader gets an array of its own. */
  override makeReadonly(): void {}

  override release(): void {
    for (const item of this.items) if (item instanceof Value) item.release();
  }
}

/** The array of these results, which are Values and primitives. */
export function listOf(items: unknown[]): unknown {
  return items.some((item) => item instanceof Value) ? new ListValue(items) : made(items);
}
