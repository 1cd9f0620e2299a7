/** The neighbours of every task, by index, packed into two integer arrays so that a million tasks stay small. */
export class Adjacency {
  /** The neighbours of task `i` are `targets[offsets[i]]` up to, but not including, `targets[offsets[i + 1]]`. */
  readonly offsets: Readonly<Int32Array>;
  /** All neighbours, each task's in ascending order. */
  readonly targets: Readonly<Int32Array>;

  /** Wraps arrays that are already packed. */
  constructor(offsets: Int32Array, targets: Int32Array) {
    this.offsets = offsets;
    this.targets = targets;
  }

  /** How many neighbours a task has. */
  degree(task: number): number {
    return this.offsets[task + 1] - this.offsets[task];
  }

  /** Calls `visit` with each neighbour of a task. */
  each(task: number, visit: (neighbour: number) => void): void {
    for (let edge = this.offsets[task], end = this.offsets[task + 1]; edge < end; edge++) visit(this.targets[edge]);
  }

  /** The neighbours of a task, as a new array. */
  of(task: number): number[] {
    return Array.from(this.targets.subarray(this.offsets[task], this.offsets[task + 1]));
  }

  /** The same edges, pointing the other way. */
  reversed(): Adjacency {
    const size = this.offsets.length - 1;
    const offsets = new Int32Array(size + 1);
    for (let edge = 0; edge < this.targets.length; edge++) offsets[this.targets[edge] + 1]++;
    for (let task = 0; task < size; task++) offsets[task + 1] += offsets[task];
    const next = offsets.slice();
    const targets = new Int32Array(this.targets.length);
    for (let task = 0; task < size; task++) {
      for (let edge = this.offsets[task]; edge < this.offsets[task + 1]; edge++) {
        targets[next[this.targets[edge]]++] = task;
      }
    }
    return new Adjacency(offsets, targets);
  }
}
