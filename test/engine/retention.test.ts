import { expect, it } from "vitest";
import { nextPace } from "../../src/engine/retention.js";

const LONGEST_PAUSE_MS = 10_000;

/** Ten minutes of leases falling due at a steady rate, on a store that takes `commitMs` for each batch. Gives the last minute. */
function simulate(perSecond, commitMs) {
  let pace = { batch: 16, pauseMs: LONGEST_PAUSE_MS };
  const batches = [];
  let gone = 0;
  for (let now = 0; now < 600_000; now += commitMs + pace.pauseMs) {
    const due = Math.floor((now * perSecond) / 1000) - gone;
    const removed = Math.min(due, pace.batch);
    gone += removed;
    if (now > 540_000) batches.push({ removed, behindMs: ((due - removed) * 1000) / perSecond });
    pace = nextPace(pace, removed, LONGEST_PAUSE_MS);
  }
  return batches;
}

it.each([
  [1, 1, 16],
  [100, 1, 32],
  [5000, 1, 48],
  [3000, 12, 80],
  [20_000, 10, 256],
])("at %i a second and %i ms a commit, retention keeps up with batches of %i at most", (perSecond, commitMs, most) => {
  const batches = simulate(perSecond, commitMs);
  expect(Math.max(...batches.map(({ removed }) => removed))).toBeLessThanOrEqual(most);
  expect(Math.max(...batches.map(({ behindMs }) => behindMs))).toBeLessThan(1000);
});

it("with nothing to remove, the store is asked only after the longest pause", () => {
  expect(simulate(0, 1)).toHaveLength(60_000 / LONGEST_PAUSE_MS);
});
