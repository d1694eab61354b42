import fc from "fast-check";
import { Histogram as Reference, Registry } from "prom-client";
import { expect, it } from "vitest";
import { Histogram } from "../../src/telemetry/histogram.js";

it("a histogram is scraped exactly as prom-client's own would be", async () => {
  const buckets = [0.001, 0.25, 1, 10];
  const value = fc.oneof(fc.constantFrom(0, ...buckets), fc.double({ min: 0, max: 20, noNaN: true }));
  const property = fc.asyncProperty(fc.array(value), async (values) => {
    const [ours, theirs] = [new Registry(), new Registry()];
    const both = [
      new Histogram("h", "Help.", buckets, ours),
      new Reference({ name: "h", help: "Help.", buckets, registers: [theirs] }),
    ];
    for (const histogram of both) for (const one of values) histogram.observe(one);
    expect(await ours.metrics()).toBe(await theirs.metrics());
  });
  await fc.assert(property, { seed: 3 });
});
