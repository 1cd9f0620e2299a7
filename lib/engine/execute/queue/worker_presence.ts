import { printable } from "../../../base/wording.ts";
import type { Identity } from "./messages.ts";
import { URL_VARIABLE } from "./redis_url.ts";

/** Learns from the workers that answer a run whether any can serve it, and says so if none can. */
export class WorkerPresence {
  readonly #own: Identity;
  readonly #command: string;
  readonly #warn: (message: string) => void;
  /** Workers of a file with the same name, but other code. */
  readonly #namesakes = new Set<string>();
  #called = false;
  #answered = false;

  /** `url` is the Redis as it may be shown. */
  constructor(own: Identity, file: string, url: string, warn: (message: string) => void) {
    const word = (text: string) => /^[\w./:@-]+$/.test(text) ? text : `'${printable(text).replaceAll("'", "'\\''")}'`;
    this.#own = own;
    this.#command = `tdrun worker ${word(file)} ${
      url.includes("***") ? `(with the URL in ${URL_VARIABLE})` : `--redis ${word(url)}`
    }`;
    this.#warn = warn;
  }

  /** Takes a worker's answer. */
  present(worker: string, { codes, file, tasks }: Identity): void {
    if (codes.includes(this.#own.codes[0])) this.#answered = true;
    else if (tasks === this.#own.tasks) {
      this.#warn(
        `The worker ${worker} has other code than this run, so it gets no tasks. Restart it with the same files`,
      );
    } else if (file === this.#own.file) this.#namesakes.add(worker);
  }

  /** Notes that a worker has been heard from, which is as good as an answer. */
  heard(): void {
    this.#answered = true;
  }

  /** Closes the last call, before the next one goes out. `waiting` says whether any job needs a worker. */
  next(waiting: boolean): void {
    if (this.#called && !this.#answered && waiting) {
      const others = this.#namesakes.size > 0
        ? ` Those that serve a file of that name have other code: ${[...this.#namesakes].join(", ")}.`
        : "";
      this.#warn(`Waiting for a worker with this run's code.${others} Start one with: ${this.#command}`);
    }
    [this.#called, this.#answered] = [true, false];
    this.#namesakes.clear();
  }
}
