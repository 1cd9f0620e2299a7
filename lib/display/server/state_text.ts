import { readDataFile } from "../../base/files/data_file.ts";
import { MASK, replaceSecrets } from "../../base/secrets/mask.ts";
import { noteKeySecrets } from "../../engine/state/state_secrets.ts";

const STAND_IN = /\*\*\*(\d+)\*\*\*/g;

/** The state in the page's form is edited and sent back, so each secret in it has a numbered stand-in. */
export class StateText {
  readonly #hidden: string[] = [];

  /** `text` with stand-ins for its secrets. */
  async hide(text: string): Promise<string> {
    // Starting a run reports what is wrong with it.
    const file = await readDataFile("State", { text }).catch(() => undefined);
    noteKeySecrets(Object.entries(file?.data ?? {}));
    return replaceSecrets(text, (secret) => {
      return `${MASK}${this.#hidden.indexOf(secret) + 1 || this.#hidden.push(secret)}${MASK}`;
    });
  }

  /** `text` with the secrets back in place. */
  restore(text: string): string {
    return text.replace(STAND_IN, (standIn, number) => this.#hidden[number - 1] ?? standIn);
  }
}
