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
  #free: number;
  #line: { readonly isAhead: boolean; admit(admitted: boolean): void }[] = [];
  #quickInARow = 0;
  #isAhead = false;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** `setFetched` is told how many jobs to hold from now on. */
  constructor(count: number, setFetched: (count: number) => void) {
    this.#free = this.#count = count;
    this.#setFetched = setFetched;
  }

  /** Runs `job` in a place. Resolves with undefined, and does not run it, if another worker had better take it. */
  async use<T>(job: () => Promise<T>): Promise<T | undefined> {
    if (this.#free > 0) this.#free--;
    else if (!await this.#wait()) return undefined;
    const start = performance.now();
    try {
      return await job();
    } finally {
      this.#learn(performance.now() - start < QUICK_MS);
      const next = this.#line.shift();
      if (next) next.admit(true);
      else this.#free++;
      clearTimeout(this.#timer);
      this.#timer = this.#line.length > 0 ? setTimeout(() => this.#handBack(), PATIENCE_MS) : undefined;
    }
  }

  #wait(): Promise<boolean> {
    this.#timer ??= setTimeout(() => this.#handBack(), PATIENCE_MS);
    return new Promise((admit) => this.#line.push({ isAhead: this.#isAhead, admit }));
  }

  #learn(wasQuick: boolean): void {
    this.#quickInARow = wasQuick ? this.#quickInARow + 1 : 0;
    if (this.#quickInARow < QUICK_IN_A_ROW || this.#isAhead) return;
    this.#isAhead = true;
    this.#setFetched(AHEAD * this.#count);
  }

  #handBack(): void {
    [this.#timer, this.#isAhead, this.#quickInARow] = [undefined, false, 0];
    this.#setFetched(this.#count);
    for (const { isAhead, admit } of this.#line) if (isAhead) admit(false);
    this.#line = this.#line.filter(({ isAhead }) => !isAhead);
  }
}
