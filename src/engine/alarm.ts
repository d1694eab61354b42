/** The longest delay that a Node timer takes. */
const MAX_DELAY_MS = 2 ** 31 - 1;

/** One timer for any number of deadlines: it keeps the earliest, and `ring` sets it again for the next. */
export class Alarm {
  #timer: NodeJS.Timeout | undefined;
  #at = Number.POSITIVE_INFINITY;

  constructor(private readonly ring: () => void) {}

  /** Makes it ring in `delayMs` at the latest. */
  within(delayMs: number): void {
    const at = performance.now() + delayMs;
    if (at >= this.#at) return;
    this.cancel();
    this.#at = at;
    this.#timer = setTimeout(
      () => {
        this.cancel();
        this.ring();
      },
      Math.min(Math.ceil(delayMs), MAX_DELAY_MS),
    );
  }

  cancel(): void {
    clearTimeout(this.#timer);
    this.#at = Number.POSITIVE_INFINITY;
  }
}
