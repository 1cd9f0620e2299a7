/** A lock that is handed on in the order it was asked for. */
export class Lock<Owner> {
  /** The first entry holds the lock. */
  readonly #line = new Map<Owner, () => void>();

  /** Calls `onGranted` when `owner` holds the lock, which may be at once. */
  acquire(owner: Owner, onGranted: () => void): void {
    this.#line.set(owner, onGranted);
    if (this.#line.size === 1) onGranted();
  }

  /** Whether `owner` holds the lock. */
  isHeldBy(owner: Owner): boolean {
    return this.#line.size > 0 && this.#line.keys().next().value === owner;
  }

  /** Takes the lock or its place in line from `owner`, if it has either. */
  release(owner: Owner): void {
    if (this.#line.size === 0) return;
    const held = this.isHeldBy(owner);
    this.#line.delete(owner);
    if (held) this.#line.values().next().value?.();
  }
}
