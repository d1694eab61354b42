import type { Metric, Registry } from "prom-client";

/** Counts in an array, and hands the counts over at a scrape. The library prints a bucket's bound for each observation. */
export class Histogram {
  /** The last is for what is beyond every bound. */
  readonly #counts: number[];
  #sum = 0;

  constructor(
    name: string,
    help: string,
    private readonly bounds: readonly number[],
    registry: Registry,
  ) {
    this.#counts = [...bounds, Infinity].map(() => 0);
    const get = () => {
      let count = 0;
      const buckets = this.#counts.map((inBucket, index) => {
        count += inBucket;
        return { metricName: `${name}_bucket`, labels: { le: bounds[index] ?? "+Inf" }, value: count };
      });
      const totals = [
        { metricName: `${name}_sum`, value: this.#sum },
        { metricName: `${name}_count`, value: count },
      ];
      return { name, help, type: "histogram", values: [...buckets, ...totals] };
    };
    // A registry asks no more of a metric than this, though its type names only the library's own classes.
    registry.registerMetric({ name, get } as unknown as Metric);
  }

  observe(value: number): void {
    const found = this.bounds.findIndex((bound) => value <= bound);
    const index = found === -1 ? this.bounds.length : found;
    this.#counts[index] = (this.#counts[index] ?? 0) + 1;
    this.#sum += value;
  }
}
