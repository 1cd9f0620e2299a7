/** Tasks that could start, as a binary heap with the one that should start next on top. */
export class ReadyQueue {
  readonly #heap: number[] = [];
  readonly #before: (a: number, b: number) => boolean;

  /** `before(a, b)` says whether task `a` starts before task `b`. */
  constructor(before: (a: number, b: number) => boolean) {
    this.#before = before;
  }

  /** The task that should start next. */
  peek(): number | undefined {
    return this.#heap.length > 0 ? this.#heap[0] : undefined;
  }

  /** Adds a task. */
  push(task: number): void {
    const heap = this.#heap;
    let place = heap.length;
    while (place > 0 && this.#before(task, heap[(place - 1) >> 1])) {
      heap[place] = heap[(place - 1) >> 1];
      place = (place - 1) >> 1;
    }
    heap[place] = task;
  }

  /** Removes the task that should start next. The queue must not be empty. */
  pop(): number {
    const heap = this.#heap;
    const top = heap[0];
    const last = heap.pop()!;
    if (heap.length === 0) return top;
    let place = 0;
    for (let child = 1; child < heap.length; child = 2 * place + 1) {
      if (child + 1 < heap.length && this.#before(heap[child + 1], heap[child])) child++;
      if (!this.#before(heap[child], last)) break;
      heap[place] = heap[child];
      place = child;
    }
    heap[place] = last;
    return top;
  }
}
