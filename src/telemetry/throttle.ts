/** Lets one occurrence of each key through per interval. The keys must come from a bounded set. */
export class Throttle {
  readonly #last = new Map<string, { at: number; skipped: number }>();

  constructor(private readonly intervalMs: number) {}

  /** Undefined if this one is to be skipped; otherwise how many were skipped before it. */
  pass(key: string): number | undefined {
    const now = performance.now();
    const last = this.#last.get(key);
    if (last && now - last.at < this.intervalMs) {
      last.skipped++;
      return undefined;
    }
    this.#last.set(key, { at: now, skipped: 0 });
    return last?.skipped ?? 0;
  }
}
