import { expect, it } from "vitest";
import { retryDelayMs } from "../../src/engine/retry.js";
import { countedAttempts, mustRunAlone, recover, settle } from "../../src/leases/attempts.js";
import { claim, mint, resolve } from "../../src/leases/transitions.js";

const granted = () => resolve(mint("lease", "dispatch", {}, 0), { decision: "grant" }, 0);
const crash = (lease, maxAttempts = 12) => recover(claim(lease), maxAttempts, 0);
const end = (lease, outcome) => settle(claim(lease), lease.attempts + 1, outcome, [], 0);
const failed = { type: "failed", failures: [{ handler: "h", message: "m" }], retryInMs: 1 };

it("two crashes in company cost no attempt and make a suspect; two more alone make a dead letter", () => {
  const history = [crash(granted())];
  while (history.at(-1).state === "GRANTED") history.push(crash(history.at(-1)));
  expect(history.map(mustRunAlone)).toEqual([false, true, true, true]);
  expect(history.map(countedAttempts)).toEqual([0, 0, 1, 2]);
  expect(history.at(-1)).toMatchObject({ state: "EXPIRED", deadLetter: true, attempts: 4 });
});

it("with one attempt allowed, only a crash while alone uses it up", () => {
  const suspect = crash(crash(granted(), 1), 1);
  expect(suspect.state).toBe("GRANTED");
  expect(crash(suspect, 1).deadLetter).toBe(true);
});

it("an attempt that ends without a crash clears the suspicion, and one that is handed back does not", () => {
  const suspect = crash(crash(granted()));
  expect(mustRunAlone(end(suspect, failed))).toBe(false);
  const released = end(suspect, { type: "released", failures: [] });
  expect([mustRunAlone(released), countedAttempts(released)]).toEqual([true, 0]);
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
