import { isAboutTheData } from "./connection.js";

const MAX_ITEMS = 400;
const MAX_BYTES = 8 * 1024 * 1024;

interface Waiting<Item, Result> {
  readonly item: Item;
  readonly bytes: number;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** Removes from the front of `queue` what one statement can carry, and at least one item. */
export function takeUpTo<T>(queue: T[], maxBytes: number, bytesOf: (item: T) => number): T[] {
  let bytes = 0;
  const end = queue.findIndex((item, index) => {
    bytes += bytesOf(item);
    return index === MAX_ITEMS || (index > 0 && bytes > maxBytes);
  });
  return queue.splice(0, end === -1 ? queue.length : end);
}

/** Group commit: one batch is under way at a time, and all that arrives meanwhile is the next. */
export class Batcher<Item, Result> {
  readonly #queue: Waiting<Item, Result>[] = [];
  #draining: Promise<void> | undefined;

  /** `write` gives one result for each item, in order. */
  constructor(private readonly write: (items: Item[]) => Promise<Result[]>) {}

  add(item: Item, bytes = 0): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#queue.push({ item, bytes, resolve, reject });
      this.#draining ??= this.#drain();
    });
  }

  async idle(): Promise<void> {
    await this.#draining;
  }

  async #drain(): Promise<void> {
    await new Promise((resolve) => process.nextTick(resolve));
    while (this.#queue.length > 0) await this.#run(takeUpTo(this.#queue, MAX_BYTES, ({ bytes }) => bytes));
    this.#draining = undefined;
  }

  async #run(batch: readonly Waiting<Item, Result>[]): Promise<void> {
    try {
      const results = await this.write(batch.map(({ item }) => item));
      for (const [index, result] of results.entries()) batch[index]?.resolve(result);
    } catch (error) {
      if (!isAboutTheData(error)) {
        // Those behind it would each wait out the same timeout in turn.
        for (const waiting of [...batch, ...this.#queue.splice(0)]) waiting.reject(error);
      } else if (batch.length === 1) batch[0]?.reject(error);
      // One write that cannot succeed must not take the others with it.
      else for (const waiting of batch) await this.#run([waiting]);
    }
  }
}
