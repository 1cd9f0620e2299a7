import type { Encoded, Packed } from "../../values/format.ts";
import { isMovable } from "../../values/movable.ts";
import { pack } from "../../values/packing.ts";
import { Value } from "../../values/value.ts";
import type { Keep } from "../executor.ts";
import type { Input, Moved } from "./protocol.ts";

/** What a worker holds between attempts. Its pool keeps the account of it, in `holdings.ts`. */
export class ThreadValues {
  readonly #copies = new Map<number, Value>();
  readonly #moved = new Map<number, object>();

  /** What stands for each input on this thread: a Value, or what a task gets as it is. It decodes nothing. */
  receive(inputs: readonly Input[]): unknown[] {
    // A result that is passed twice comes as one object.
    let values: Map<Encoded, Value> | undefined;
    return inputs.map((input) => {
      if (typeof input !== "object" || input === null) return input;
      if ("movedBy" in input) return this.#moved.get(input.movedBy);
      if (!("bytes" in input)) return this.#copies.get(input.copyId);
      const { copyId } = input;
      if (copyId !== undefined) {
        return this.#copies.get(copyId) ?? this.#copies.set(copyId, new Value(input)).get(copyId);
      }
      return (values ??= new Map()).get(input) ?? values.set(input, new Value(input)).get(input);
    });
  }

  /**
   * An attempt's result as its pool gets it.
   *
   * @throws {TransferError} if it cannot cross. That holds for one that stays here too, wherever its readers run.
   */
  send(attemptId: number, result: unknown, keep: Keep): Packed | Moved {
    if (keep === "nothing") return undefined;
    if (keep !== "move" || typeof result !== "object" || result === null || !isMovable(result)) {
      return pack(result, "result", keep === "readonly" ? { readonly: true } : undefined);
    }
    this.#moved.set(attemptId, result);
    return { movedBy: attemptId };
  }

  /** The bytes of a moved result. */
  pack(attemptId: number): Packed {
    return pack(this.#moved.get(attemptId), "result");
  }

  /** Lets go of a value. */
  forget(held: Input): void {
    if (typeof held !== "object" || held === null) return;
    if ("movedBy" in held) this.#moved.delete(held.movedBy);
    else if (!("bytes" in held)) this.#copies.delete(held.copyId);
  }
}
