/** A job that ends within this time is dwarfed by its way through Redis. */
const QUICK_MS = 3;
const QUICK_IN_A_ROW = 32;

/** While jobs are quick, a worker fetches this many for each of its places, so that they travel together. */
const AHEAD = 16;

/** If no place has come free for this long, a job is slow after all, and those fetched ahead go to other workers. */
const PATIENCE_MS = 25;

/** The places of one worker, and how many jobs it should fetch for them. */
export class Places {
  readonly #count: number;
  readonly #setFetched: (count: number) => void;
  /** The queue of each job that has a place. */
  readonly #running: string[] = [];
  readonly #line: { readonly queue: string; admit(admitted: boolean): void }[] = [];
  /** How many jobs run that need no place. */
  #beside = 0;
  #quickInARow = 0;
  #isAhead = false;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** `setFetched` is told how many jobs to hold from now on. */
  constructor(count: number, setFetched: (count: number) => void) {
    this.#count = count;
    this.#setFetched = setFetched;
  }

  /** Runs a `job` of `queue` in a place. Resolves with undefined, and does not run it, if another worker had better. */
  async use<T>(queue: string, job: () => Promise<T>): Promise<T | undefined> {
    if (this.#running.length < this.#count) this.#running.push(queue);
    else if (!await this.#wait(queue)) return undefined;
    const start = performance.now();
    try {
      return await job();
    } finally {
      this.#learn(performance.now() - start < QUICK_MS);
      this.#running.splice(this.#running.indexOf(queue), 1);
      const next = this.#line.shift();
      if (next) {
        this.#running.push(next.queue);
        next.admit(true);
      }
      clearTimeout(this.#timer);
      this.#timer = this.#line.length > 0 ? setTimeout(() => this.#handBack(), PATIENCE_MS) : undefined;
    }
  }

  /** Runs a `job` that mostly waits. It takes no place, so one more is fetched while it lasts. */
  async beside<T>(job: () => Promise<T>): Promise<T> {
    this.#beside++;
    this.#updateFetched();
    try {
      return await job();
    } finally {
      this.#beside--;
      this.#updateFetched();
    }
  }

  #updateFetched(): void {
    this.#setFetched((this.#isAhead ? AHEAD : 1) * this.#count + this.#beside);
  }

  #wait(queue: string): Promise<boolean> {
    this.#timer ??= setTimeout(() => this.#handBack(), PATIENCE_MS);
    return new Promise((admit) => this.#line.push({ queue, admit }));
  }

  #learn(wasQuick: boolean): void {
    this.#quickInARow = wasQuick ? this.#quickInARow + 1 : 0;
    if (this.#quickInARow < QUICK_IN_A_ROW || this.#isAhead) return;
    this.#isAhead = true;
    this.#updateFetched();
  }

  /**
   * Keeps of each queue as many jobs as there are places, since those would only be fetched again. It counts them,
   * because a fetch that was under way still brings a job after the worker has stopped fetching ahead.
   */
  #handBack(): void {
    [this.#timer, this.#isAhead, this.#quickInARow] = [undefined, false, 0];
    this.#updateFetched();
    const held = [...this.#running];
    for (const waiting of this.#line.splice(0)) {
      if (held.filter((queue) => queue === waiting.queue).length >= this.#count) waiting.admit(false);
      else {
        held.push(waiting.queue);
        this.#line.push(waiting);
      }
    }
  }
}
