/**
 * Tasks that could start. They mostly become ready in the order in which they should start, and those go into a plain
 * list. The others go into a binary heap.
 */
export class ReadyQueue {
  readonly #heap: number[] = [];
  #list: number[] = [];
  #listStart = 0;
  readonly #before: (a: number, b: number) => boolean;

  /** `before(a, b)` says whether task `a` starts before task `b`. */
  constructor(before: (a: number, b: number) => boolean) {
    this.#before = before;
  }

  /** How many tasks are in it. */
  get size(): number {
    return this.#heap.length + this.#list.length - this.#listStart;
  }

  /** The task that should start next. */
  peek(): number | undefined {
    return this.#listIsNext() ? this.#list[this.#listStart] : this.#heap.length > 0 ? this.#heap[0] : undefined;
  }

  #listIsNext(): boolean {
    return this.#listStart < this.#list.length &&
      (this.#heap.length === 0 || this.#before(this.#list[this.#listStart], this.#heap[0]));
  }

  /** Adds a task. */
  push(task: number): void {
    const list = this.#list;
    if (list.length === 0 || this.#before(list[list.length - 1], task)) return void list.push(task);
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
    if (this.#listIsNext()) {
      const task = this.#list[this.#listStart++];
      if (this.#listStart === this.#list.length) [this.#list, this.#listStart] = [[], 0];
      return task;
    }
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
