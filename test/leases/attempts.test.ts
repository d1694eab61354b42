import { expect, it } from "vitest";
import { retryDelayMs } from "../../src/engine/retry.js";
import { isolationAfter, recover, settle } from "../../src/leases/attempts.js";
import { claim, mint, resolve } from "../../src/leases/transitions.js";

const granted = () => resolve(mint("lease", "dispatch", {}, 0), { decision: "grant" }, 0);
const crash = (lease) => recover(claim(lease), 0);
const end = (lease, outcome) => settle(claim(lease), { token: lease.attempts + 1, outcome, progress: [] }, "worker", 0);
const failed = { type: "failed", failures: [{ handler: "h", message: "m" }], retryInMs: 1 };

it("crashes in company cost no attempt and raise the isolation; one while alone makes a dead letter", () => {
  const history = [crash(granted())];
  while (history.at(-1).state === "GRANTED") history.push(crash(history.at(-1)));
  expect(history.slice(0, 3).map(({ crashes }) => isolationAfter(crashes))).toEqual(["none", "suspect", "alone"]);
  expect(history.map(({ excusedAttempts }) => excusedAttempts)).toEqual([1, 2, 3, 3]);
  expect(history.at(-1)).toMatchObject({ state: "EXPIRED", deadLetter: true, attempts: 4 });
});

it("an attempt that ends without a crash clears the suspicion, and one that is handed back does not", () => {
  const suspect = crash(crash(granted()));
  expect(end(suspect, failed).crashes).toBe(0);
  expect(end(suspect, { type: "released", failures: [] })).toMatchObject({
    crashes: 2,
    attempts: 3,
    excusedAttempts: 3,
  });
});

it("a lease keeps its last 100 errors", () => {
  let lease = granted();
  for (let count = 0; count < 120; count++) lease = end(lease, failed);
  expect([lease.errors.length, lease.errors[0].attempt, lease.errors[99].attempt]).toEqual([100, 21, 120]);
});

it("the delay doubles up to its cap, less the jitter, until no attempt is left", () => {
  const policy = { MAX_ATTEMPTS: 6, RETRY_BASE_MS: 1000, RETRY_MAX_MS: 5000 };
  const delays = (random) => [1, 2, 3, 4, 5, 6].map((failures) => retryDelayMs(policy, failures, random));
  expect(delays(0)).toEqual([1000, 2000, 4000, 5000, 5000, null]);
  expect(delays(1)).toEqual([800, 1600, 3200, 4000, 4000, null]);
  expect(retryDelayMs({ ...policy, MAX_ATTEMPTS: 1e6, RETRY_BASE_MS: 0 }, 5000, 0)).toBe(0);
});
