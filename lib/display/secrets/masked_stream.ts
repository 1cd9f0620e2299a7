import { mask, maskUnfinished } from "../../base/secrets/mask.ts";

/** Someone who types waits for the echo, so this much of what could be the start of a secret is shown to them. */
const MOST_ECHOED = 3;

/** One stream of a task while its line is unfinished. It holds back what could be the start of a secret. */
export class MaskedStream {
  #tail = "";
  /** The start of the tail, as far as that has been shown. */
  #echoed = "";

  /** What can be shown now of a piece that the next one continues. */
  continue(piece: string, isInteractive: boolean): string {
    const { shown, held } = maskUnfinished(this.#tail + piece);
    const echoes = isInteractive && held.length <= MOST_ECHOED;
    const text = this.#unseen(echoes ? shown + held : shown);
    this.#tail = held;
    if (echoes) this.#echoed = held;
    return text;
  }

  /** All that is left to show, with the piece that ends the line. */
  end(piece: string): string {
    return this.#unseen(mask(this.#tail + piece));
  }

  #unseen(text: string): string {
    const echoed = this.#echoed;
    const overlaps = text.startsWith(echoed) || echoed.startsWith(text);
    this.#echoed = overlaps ? echoed.slice(text.length) : "";
    return overlaps ? text.slice(echoed.length) : text;
  }
}
