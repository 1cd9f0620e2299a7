import process from "node:process";
import { knownSecrets } from "../../base/secrets/known_secrets.ts";
import type { Change, FromRound, Question, ToRound } from "./round_messages.ts";

type Message<Type> = ToRound & { readonly type: Type };

/** A round's end of the channel to the watching process. */
export class WatcherLink {
  readonly #stop = new AbortController();
  /** Aborts when the round is to stop, or the watching process is gone. */
  readonly signal: AbortSignal = this.#stop.signal;
  /** Takes the changes that stop tasks. */
  onChanges: (changes: readonly Change[]) => void = () => {};
  readonly #unread: ToRound[] = [];
  #isLost = false;
  #wake = () => {};

  constructor() {
    const lose = () => {
      this.#isLost = true;
      this.#stop.abort("tdrun --watch has ended");
      this.#wake();
    };
    process.on("message", (message: ToRound) => {
      if (message.type === "stop") this.#stop.abort("interrupted");
      else if (message.type === "changed") this.onChanges(message.changes);
      else this.#unread.push(message);
      this.#wake();
    });
    process.on("disconnect", lose).on("SIGTERM", lose);
    // The watching process gets these too, and ends the fixtures of all rounds in their order.
    process.on("SIGINT", () => void this.tell({ type: "interrupted" })).on("SIGHUP", () => {});
    // A channel that keeps the process alive would hide a task that can never settle.
    process.channel?.unref?.();
  }

  /** Sends a message, if there is anyone to read it. */
  tell(message: FromRound): Promise<void> {
    return new Promise((resolve) => process.connected ? process.send!(message, () => resolve()) : resolve());
  }

  /** The next message of a type. Undefined if none will come. */
  async next<Type extends ToRound["type"]>(type: Type): Promise<Message<Type> | undefined> {
    const keepAlive = setInterval(() => {}, 2 ** 30);
    const place = () => this.#unread.findIndex((message) => message.type === type);
    while (place() < 0 && !this.#isLost) await new Promise<void>((resolve) => this.#wake = resolve);
    clearInterval(keepAlive);
    return this.#isLost ? undefined : this.#unread.splice(place(), 1)[0] as Message<Type>;
  }

  /** Waits for the answer to a question, and returns the changes in it. */
  async ask(question: Question): Promise<readonly Change[]> {
    if (knownSecrets.length > 0) await this.tell({ type: "secrets", secrets: knownSecrets });
    await this.tell(question);
    return (await this.next("answer"))?.changes ?? [];
  }
}
